// The job's text, with colours, line numbers and the place of a problem.
import {byId, element} from "./dom.js";
import {placeOf, tokens} from "./json-text.js";

// Longer texts would lag while typing, so they go without colours.
const MAX_PAINTED_LENGTH = 60000;

const area = byId("text");
let fault = null;

// Appends text[start, end) to `parent`, marking what lies within the fault.
function appendText(parent, text, start, end) {
  const from = fault ? Math.max(start, fault.start) : end;
  const to = fault ? Math.min(end, fault.end) : end;
  if (from >= to) parent.append(text.slice(start, end));
  else parent.append(text.slice(start, from), element("mark", {}, text.slice(from, to)),
    text.slice(to, end));
  return parent;
}

function paintLine(text, start, end) {
  const faulty = fault && fault.start <= end && fault.end > start;
  const line = element("div", {className: faulty ? "faulty" : ""});
  let done = start;
  for (const token of tokens(text.slice(start, end))) {
    if (token.kind.length === 1) continue;
    appendText(line, text, done, start + token.start);
    done = start + token.end;
    line.append(appendText(element("span", {className: token.kind}), text, start + token.start,
      done));
  }
  return appendText(line, text, done, end);
}

function paint() {
  const text = area.value;
  const plain = byId("editor").classList.toggle("plain", text.length > MAX_PAINTED_LENGTH);
  const lines = document.createDocumentFragment();
  let start = 0;
  for (const line of plain ? [] : text.split("\n")) {
    lines.append(paintLine(text, start, start + line.length));
    start += line.length + 1;
  }
  byId("painted").replaceChildren(lines);
}

function revealFault() {
  const mark = byId("painted").querySelector("mark");
  if (mark) mark.scrollIntoView({block: "nearest"});
  else selectFault();
}

function selectFault() {
  if (!fault) return;
  area.setSelectionRange(fault.start, fault.start);
  area.focus();
  area.setSelectionRange(fault.start, fault.end);
}

export function getText() {
  return area.value;
}

export function setText(text) {
  area.value = text;
  byId("editor").scrollTop = 0;
  clearProblem();
}

export function clearProblem() {
  fault = null;
  byId("problem").hidden = true;
  paint();
}

export function showProblem(problem) {
  fault = placeOf(area.value, problem);
  const line = fault ? `line ${area.value.slice(0, fault.start).split("\n").length}` : "";
  const place = [line, problem.pointer].filter(Boolean).join(" · ");
  Object.assign(byId("problem-place"), {textContent: place, hidden: !place});
  byId("problem-detail").textContent = problem.message;
  byId("problem").hidden = false;
  paint();
  revealFault();
}

// For a problem that is not about this text, whose pointer would mark the wrong place.
export function showFailure({status, message, pointer}) {
  showProblem({message: pointer ? `${pointer}: ${message}` : message});
  if (status !== 401) return;
  byId("token-form").hidden = false;
  byId("token").focus();
}

// The message stays while its fault is being mended, but the mark would drift.
area.addEventListener("input", () => {
  fault = null;
  paint();
});
byId("problem-place").addEventListener("click", selectFault);
