// Runs the editor's job. The daemon keeps only the job that is running and the one on show.
import {namedFiles} from "./attachments.js";
import {byId} from "./dom.js";
import {clearProblem, getText, showProblem} from "./editor.js";
import {formatSeconds} from "./numbers.js";
import {requestText} from "./outputs.js";
import {showPicture} from "./picture.js";
import * as service from "./service.js";
import {showSummary} from "./summary.js";

let running = null; // {id}, where the id is null until the daemon has accepted the job
let shownId = null;

function report(text, fraction) {
  byId("status").textContent = text;
  if (fraction === undefined) byId("progress").removeAttribute("value");
  else byId("progress").value = fraction;
}

function setRunning(run, text) {
  running = run;
  byId("solve").disabled = byId("result").inert = Boolean(run);
  byId("cancel").hidden = byId("progress").hidden = !run;
  report(text);
}

// Returns the summary, or null once another run or a cancellation has taken this one's place.
async function follow(run) {
  let status = await service.submit(requestText(getText()), namedFiles());
  run.id = status.id;
  while (run === running && ["queued", "running"].includes(status.status)) {
    if (status.status === "queued") report("Queued");
    else report(`${Math.round(100 * status.progress)}% ${status.stage || ""}`, status.progress);
    status = await service.poll(run.id);
  }
  if (run !== running) return null;
  report("Downloading");
  return (await service.result(run.id, {format: "json", field: "none"})).json();
}

async function present(run, summary) {
  byId("cancel").hidden = true;
  if (!await showPicture(run.id, summary)) return;
  showSummary(run.id, summary);
  if (shownId) service.discard(shownId);
  shownId = run.id;
  if (run !== running) return;
  byId("result").classList.remove("stale");
  setRunning(null, `Solved in ${formatSeconds(summary.timings.total)}`);
}

function fail(problem) {
  setRunning(null, "Not solved");
  showProblem(problem);
  if (problem.status === 401) {
    byId("token-form").hidden = false;
    byId("token").focus();
  }
}

export async function solve() {
  const run = {id: null};
  clearProblem();
  setRunning(run, "Sending");
  byId("result").classList.add("stale");
  try {
    const summary = await follow(run);
    if (summary && run === running) await present(run, summary);
  } catch (problem) {
    if (run === running) fail(problem);
  }
  if (run.id && run.id !== shownId) service.discard(run.id);
}

// The run notices at its next reply, and then cancels its job.
export function cancel() {
  setRunning(null, "Cancelled");
}

export function discardAll() {
  for (const id of [shownId, running && running.id]) if (id) service.discard(id);
}
