// Connects the page's controls, and loads the examples.
import {addFiles, listAttachments} from "./attachments.js";
import {byId, element} from "./dom.js";
import {clearProblem, getText, setText, showFailure, showProblem} from "./editor.js";
import {recall, remember} from "./memory.js";
import * as service from "./service.js";
import {cancel, discardAll, keep, openStored, solve} from "./solving.js";
import {listStored} from "./stored.js";
import {showTab} from "./tabs.js";

const FIRST_EXAMPLE = "star";
const examples = byId("examples");

// The menu's entry without a name is the user's own text, which picking an example does not lose.
const draft = element("option", {value: "", hidden: !recall("draft")}, "your own");

function select(name) {
  examples.value = name;
  const hash = name && `#${name}`;
  if (location.hash !== hash) history.replaceState(null, "", hash || location.pathname);
}

async function openJob(name) {
  select(name);
  const text = name ? await service.exampleText(name) : recall("draft");
  if (examples.value !== name) return;
  setText(text);
  listAttachments();
}

function keepDraft() {
  remember("draft", getText());
  draft.hidden = false;
  select("");
  listAttachments();
}

function linkedJob() {
  return (/^#job=([0-9a-f]{32})$/.exec(location.hash) || [])[1];
}

function openLinkedJob() {
  if (linkedJob()) openStored(linkedJob());
}

async function start() {
  const names = await service.exampleNames();
  examples.replaceChildren(draft, ...names.map((name) => element("option", {value: name}, name)));
  const {hash} = location;
  const wasLinked = linkedJob();
  if (names.includes(hash.slice(1))) await openJob(hash.slice(1));
  else await openJob(recall("draft") ? "" : FIRST_EXAMPLE);
  if (wasLinked) location.replace(hash);
}

async function openTab(name) {
  showTab(name);
  if (name === "stored") await listStored();
  if (name === "help") byId("help").replaceChildren(...(await service.helpPage()).body.children);
}

function useToken(event) {
  event.preventDefault();
  remember("token", byId("token").value.trim());
  byId("token").value = "";
  byId("token-form").hidden = true;
  clearProblem();
  if (!byId("stored").hidden) listStored();
  else if (linkedJob()) openLinkedJob();
  else if (byId("status").textContent) solve();
}

function takeFiles(files) {
  addFiles([...files], examples.value !== "").catch(showFailure);
}

examples.addEventListener("change", () => openJob(examples.value).then(solve, showProblem));
byId("text").addEventListener("input", keepDraft);
byId("solve").addEventListener("click", solve);
byId("cancel").addEventListener("click", cancel);
byId("keep").addEventListener("click", keep);
for (const tab of byId("tabs").children) {
  tab.addEventListener("click", () => openTab(tab.value).catch(showProblem));
}
window.addEventListener("hashchange", openLinkedJob);
byId("token-form").addEventListener("submit", useToken);
byId("attach").addEventListener("click", () => byId("files").click());
byId("files").addEventListener("change", ({target}) => {
  takeFiles(target.files);
  target.value = "";
});
document.addEventListener("keydown", ({key, ctrlKey, metaKey}) => {
  if (key === "Enter" && (ctrlKey || metaKey)) byId("solve").click();
});
for (const type of ["dragover", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    if (type === "drop") takeFiles(event.dataTransfer.files);
  });
}
window.addEventListener("pagehide", ({persisted}) => {
  if (!persisted) discardAll();
});

start().catch(showProblem);
