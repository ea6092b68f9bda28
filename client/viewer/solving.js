// Runs the editor's job, or opens a stored one. Of the page's own jobs, the daemon is left with
// only the one that is running, the one on show, and those that the user keeps.
import {namedFiles} from "./attachments.js";
import {byId} from "./dom.js";
import {clearProblem, getText, showFailure, showProblem} from "./editor.js";
import {formatSeconds} from "./numbers.js";
import {requestText} from "./outputs.js";
import {showPicture} from "./picture.js";
import * as service from "./service.js";
import {showSummary} from "./summary.js";
import {revealTab} from "./tabs.js";

// A run is {id, stored}. The id is null until the daemon has accepted the job.
let running = null;
let shownId = null;
const ownIds = new Set();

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

function discard(id) {
  if (ownIds.delete(id)) service.discard(id);
}

async function start(run) {
  if (run.stored) return service.poll(run.id);
  const status = await service.submit(requestText(getText()), namedFiles());
  Object.assign(run, {id: status.id});
  ownIds.add(run.id);
  return status;
}

// Returns the summary, or null once another run or a cancellation has taken this one's place.
async function follow(run) {
  let status = await start(run);
  while (run === running && service.isLive(status.status)) {
    if (status.status === "queued") report("Queued");
    else report(`${Math.round(100 * status.progress)}% ${status.stage || ""}`, status.progress);
    status = await service.poll(run.id);
  }
  if (run !== running) return null;
  report("Downloading");
  return service.summary(run.id);
}

function describeKeeping() {
  byId("keep").hidden = !ownIds.has(shownId);
  Object.assign(byId("kept"),
    {hidden: ownIds.has(shownId), href: `#job=${shownId}`, textContent: shownId});
}

async function present(run, summary) {
  byId("cancel").hidden = true;
  if (!await showPicture(run.id, summary)) return;
  showSummary(run.id, summary);
  if (shownId !== run.id) discard(shownId);
  shownId = run.id;
  describeKeeping();
  if (run !== running) return;
  byId("result").classList.remove("stale");
  const time = formatSeconds(summary.timings.total);
  setRunning(null, run.stored ? `Stored job, solved in ${time}` : `Solved in ${time}`);
  revealTab("result");
}

async function perform(run) {
  clearProblem();
  setRunning(run, run.stored ? "Opening" : "Sending");
  byId("result").classList.add("stale");
  try {
    const summary = await follow(run);
    if (summary && run === running) await present(run, summary);
  } catch (problem) {
    if (run === running) {
      setRunning(null, "Not solved");
      (run.stored || problem.status === 401 ? showFailure : showProblem)(problem);
    }
  }
  if (run.id !== shownId) discard(run.id);
}

export function solve() {
  return perform({id: null, stored: false});
}

export function openStored(id) {
  return perform({id, stored: true});
}

// The run notices at its next reply, and then cancels its job, unless that is a stored one.
export function cancel() {
  setRunning(null, running && running.stored ? "" : "Cancelled");
}

export function keep() {
  ownIds.delete(shownId);
  describeKeeping();
}

export function discardAll() {
  ownIds.forEach(discard);
}
