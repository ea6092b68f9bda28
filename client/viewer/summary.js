// The figures, warnings and downloads beside the picture.
import {button, byId, element, saveFile} from "./dom.js";
import {showProblem} from "./editor.js";
import {AXIS_NAMES} from "./fields.js";
import {formatNumber, formatSeconds} from "./numbers.js";
import {currentView, goTo} from "./picture.js";
import * as service from "./service.js";

const MAX_LISTED_PROBES = 8;
const NORMS = {linf: "maximum", l2: "root mean square", l1: "mean",
  gradient_linf: "maximum in ∇u", estimated_linf: "estimated maximum"};
const FORMATS = {npy: "The field on show, for NumPy", vti: "Every field, for ParaView",
  png: "The field or slice on show, as a picture", json: "The summary and every field"};

function listFigures(id, rows) {
  byId(id).hidden = rows.length === 0;
  byId(id).querySelector("dl").replaceChildren(...rows.flatMap(([name, value]) =>
    [element("dt", {}, name), element("dd", {}, value)]));
}

function listWarnings(warnings) {
  byId("warnings").hidden = warnings.length === 0;
  byId("warnings").querySelector("ol").replaceChildren(...warnings.map(({code, message, at}, k) =>
    element("li", {}, button(k + 1, () => goTo(at), {className: "badge", disabled: !at}),
      element("b", {}, code), element("p", {}, message))));
}

function probeRows(probes) {
  const rows = probes.slice(0, MAX_LISTED_PROBES).flatMap(({at, value, gradient}) => [
    [`u(${at.map((x) => formatNumber(x, 3)).join(", ")})`, formatNumber(value, 6)],
    ...gradient.map((slope, axis) => [`\u2003∂u/∂${AXIS_NAMES[axis]}`, formatNumber(slope, 6)]),
  ]);
  const more = probes.length - MAX_LISTED_PROBES;
  return more > 0 ? [...rows, [`${more} more in the JSON`, ""]] : rows;
}

// A link could not carry the token, so the file is fetched and then saved.
async function download(id, format) {
  const {field, slice} = currentView();
  const query = {format};
  if (field && (format === "npy" || format === "png")) query.field = field;
  if (slice && format === "png") query.slice = slice;
  const reply = await service.result(id, query);
  saveFile(await reply.blob(), `${query.field || "result"}.${format}`);
}

function offerDownloads(id, formats) {
  byId("downloads").replaceChildren(...formats.map((format) =>
    button(`.${format}`, async ({target}) => {
      target.disabled = true;
      await download(id, format).catch(showProblem);
      target.disabled = false;
    }, {title: FORMATS[format]})));
}

export function showSummary(id, {grid, outputs, errors, solver, timings, warnings, probes}) {
  listWarnings(warnings);
  listFigures("errors", Object.entries(errors).map(([name, value]) =>
    [NORMS[name] || name, value === null ? "none" : value.toExponential(2)]));
  listFigures("solver", [
    ["grid", grid.shape.join(" × ")],
    ["order", solver.order],
    ["correction", solver.correction],
    ["linear", solver.linear],
    ...solver.iterations > 0 ? [["iterations", solver.iterations]] : [],
    ["residual", formatNumber(solver.residual, 2)],
  ]);
  listFigures("timings", Object.entries(timings).map(([stage, seconds]) =>
    [stage, formatSeconds(seconds)]));
  listFigures("probes", probeRows(probes));
  offerDownloads(id, outputs.length > 0 ? Object.keys(FORMATS) : ["json"]);
  byId("summary").hidden = false;
}
