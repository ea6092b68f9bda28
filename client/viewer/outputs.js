// Adds the outputs that the picture needs to a job.
import {nodeCount} from "./grid.js";
import {locate, valueOf} from "./json-text.js";

// Beyond this many nodes a field is not worth a browser's memory.
export const MAX_SHOWN_NODES = 4e7;
// Up to this many the gradient costs too little to ask about.
const MAX_GRADIENT_NODES = 3e6;

function exactly(text, pointer) {
  const span = locate(text, pointer);
  return span.exact ? span : null;
}

function withViewerOutputs(text) {
  // NaN where an image or a formula gives the shape.
  const nodes = nodeCount([].concat(valueOf(text, exactly(text, "/grid/shape")) || NaN));
  if (nodes > MAX_SHOWN_NODES) return text;
  const span = exactly(text, "/outputs");
  const usual = nodes <= MAX_GRADIENT_NODES ? ["solution", "gradient"] : ["solution"];
  const given = valueOf(text, span);
  const outputs = given === null ? usual : [].concat(given);
  const needed = exactly(text, "/interfaces") ? ["region", "surface"] : ["region"];
  const missing = needed.filter((output) => !outputs.includes(output));
  if (outputs.length === 0 || missing.length === 0) return text;
  const list = JSON.stringify([...outputs, ...missing]);
  if (!span) return text.replace(/}\s*$/, `, "outputs": ${list}}`);
  return text.slice(0, span.start) + list + text.slice(span.end);
}

// The text to send. One that may be malformed goes as it is, so that the daemon's lines and
// columns are the editor's.
export function requestText(text) {
  const strict = text.replace(/-?\b(NaN|Infinity)\b/g, "0");
  return valueOf(strict, {start: 0}) === undefined ? text : withViewerOutputs(text);
}
