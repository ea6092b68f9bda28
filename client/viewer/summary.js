// The figures, warnings and downloads beside the picture.
import {button, byId, element, saveFile} from "./dom.js";
import {showProblem} from "./editor.js";
import {AXIS_NAMES} from "./grid.js";
import {formatNumber, formatSeconds} from "./numbers.js";
import {currentView, goTo} from "./picture.js";
import {integralRows, reportRows} from "./reports.js";
import * as service from "./service.js";

const MAX_LISTED_PROBES = 8;
const NORMS = {linf: "maximum", l2: "root mean square", l1: "mean",
  gradient_linf: "maximum in ∇u", estimated_linf: "estimated maximum"};
const SEVERITIES = {note: "It says nothing against the numbers",
  minor: "u is probably right to 1% of its range", major: "u may be wrong by over 1% of its range"};

const hasField = (outputs) => outputs.some((output) => output !== "surface");
// For each format: what it gives, the parts of the view that it takes, and when it is offered.
const FORMATS = {
  npy: ["The field on show, for NumPy", ["field"], hasField],
  csv: ["Every field, as a table", [], hasField],
  vti: ["Every field, for ParaView", [], hasField],
  vtp: ["The interfaces, for ParaView", [], (outputs) => outputs.includes("surface")],
  dx: ["u, for molecular viewers", [], (outputs) => outputs.includes("solution")],
  png: ["The field or slice on show, as a picture", ["field", "slice", "range"], hasField],
  json: ["The summary and every output", [], () => true],
};

// A row with no value is a heading.
function listFigures(id, rows) {
  byId(id).hidden = rows.length === 0;
  byId(id).querySelector("dl").replaceChildren(...rows.flatMap(([name, value]) =>
    value === undefined ? [element("dt", {className: "heading"}, name)]
      : [element("dt", {}, name), element("dd", {}, value)]));
}

function warningItem({code, severity = "", message, at}, k) {
  return element("li", {},
    button(k + 1, () => goTo(at), {className: `badge ${severity}`, disabled: !at}),
    element("span", {className: "severity", title: SEVERITIES[severity] || ""}, severity),
    element("b", {}, code), element("p", {}, message));
}

function listWarnings(warnings) {
  byId("warnings").hidden = warnings.length === 0;
  byId("warnings").querySelector("ol").replaceChildren(...warnings.map(warningItem));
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
  const parts = Object.entries(currentView()).filter(([key]) => FORMATS[format][1].includes(key));
  const query = {format, ...Object.fromEntries(parts)};
  const reply = await service.result(id, query);
  saveFile(await reply.blob(), `${query.field || "result"}.${format}`);
}

function offerDownloads(id, formats) {
  byId("downloads").replaceChildren(...formats.map((format) =>
    button(`.${format}`, async ({target}) => {
      target.disabled = true;
      await download(id, format).catch(showProblem);
      target.disabled = false;
    }, {title: FORMATS[format][0]})));
}

export function showSummary(id, summary) {
  const {grid, outputs, errors, solver, timings, warnings, probes} = summary;
  listFigures("reports", reportRows(summary));
  listFigures("integrals", integralRows(summary));
  listWarnings(warnings);
  listFigures("errors", Object.entries(errors).map(([name, value]) =>
    [NORMS[name] || name, value === null ? "none" : value.toExponential(2)]));
  listFigures("solver", [
    [grid.voxels ? "voxels" : "grid", grid.shape.join(" × ")],
    ["order", solver.order],
    ...solver.order > 2 ? [["correction", solver.correction]] : [],
    ["linear", solver.linear],
    ...solver.iterations > 0 ? [["iterations", solver.iterations]] : [],
    ["residual", formatNumber(solver.residual, 2)],
  ]);
  listFigures("timings", Object.entries(timings).map(([stage, seconds]) =>
    [stage, formatSeconds(seconds)]));
  listFigures("probes", probeRows(probes));
  offerDownloads(id, Object.keys(FORMATS).filter((format) => FORMATS[format][2](outputs)));
  byId("summary").hidden = false;
}
