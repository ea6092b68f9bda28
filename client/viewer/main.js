// Connects the page's controls, and loads the examples.
import {addFiles, listAttachments} from "./attachments.js";
import {byId, element} from "./dom.js";
import {setText, showProblem} from "./editor.js";
import * as service from "./service.js";
import {cancel, discardAll, solve} from "./solving.js";

const FIRST_EXAMPLE = "star";
const examples = byId("examples");

async function openExample(name) {
  examples.value = name;
  const text = await service.exampleText(name);
  if (examples.value !== name) return;
  setText(text);
  listAttachments();
  history.replaceState(null, "", `#${name}`);
}

async function loadExamples() {
  const names = await service.exampleNames();
  examples.replaceChildren(element("option", {value: "", hidden: true}, "your own job"),
    ...names.map((name) => element("option", {value: name}, name)));
  const wanted = [location.hash.slice(1), FIRST_EXAMPLE, names[0]];
  await openExample(wanted.find((name) => names.includes(name)));
}

function useToken(event) {
  event.preventDefault();
  service.setToken(byId("token").value.trim());
  byId("token").value = "";
  byId("token-form").hidden = true;
  solve();
}

function takeFiles(files) {
  addFiles([...files]).catch(showProblem);
}

examples.addEventListener("change", () => openExample(examples.value).then(solve, showProblem));
byId("text").addEventListener("input", listAttachments);
byId("solve").addEventListener("click", solve);
byId("cancel").addEventListener("click", cancel);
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

loadExamples().catch(showProblem);
