// The reported numbers of a summary, as rows of a name and a value, or of a heading alone.
import {AXIS_NAMES} from "./grid.js";
import {formatNumber, formatWithError} from "./numbers.js";

const MAX_LISTED = 12;

function dig(object, path) {
  return path.reduce((inner, key) => inner ? inner[key] : undefined, object);
}

// A row for the number at a path in the summary, or none if it was not computed.
function rowAt(summary, name, path) {
  const value = dig(summary, path);
  if (typeof value !== "number") return [];
  const error = dig(summary.estimated_errors, path);
  const hasError = typeof error === "number";
  return [[name, hasError ? formatWithError(value, error) : formatNumber(value, 7)]];
}

function group(title, unit, rows) {
  return rows.length > 0 ? [[unit ? `${title} (${unit})` : title], ...rows] : [];
}

function firstFew(list, rowsOf) {
  const more = list.length - MAX_LISTED;
  return [...list.slice(0, MAX_LISTED).flatMap(rowsOf), ...more > 0 ? [[`${more} more`, ""]] : []];
}

function byAxis(summary, rowsOf) {
  return [...AXIS_NAMES.slice(0, summary.grid.shape.length)].flatMap(rowsOf);
}

// Both matrices are symmetric, so half of each is listed.
function capacitanceRows(summary) {
  const names = dig(summary, ["capacitance", "names"]) || [];
  return firstFew(names, (name, i) => names.slice(0, MAX_LISTED).flatMap((other, j) => j < i ? []
    : rowAt(summary, j === i ? name : `${name}, ${other}`, ["capacitance", "matrix", i, j])));
}

function tensorRows(summary) {
  return byAxis(summary, (row, i) => byAxis(summary, (column, j) =>
    j < i ? [] : rowAt(summary, row + column, ["conductivity", "tensor", i, j])));
}

export function reportRows(summary) {
  const {units = {}, charges = []} = summary;
  return [
    ...group("Capacitance", units.capacitance, capacitanceRows(summary)),
    ...group("Conductivity", units.conductivity, tensorRows(summary)),
    ...group("Pores", "", [...rowAt(summary, "porosity", ["conductivity", "porosity"]),
      ...byAxis(summary, (axis, k) =>
        rowAt(summary, `tortuosity ${axis}`, ["conductivity", "tortuosity", k]))]),
    ...group("Reaction energy", units.reaction_energy, rowAt(summary,
      `${charges.length} charge${charges.length === 1 ? "" : "s"}`, ["reaction_energy"])),
    ...group("Reaction potential", units.solution, charges.length > MAX_LISTED ? []
      : charges.flatMap((_, k) =>
        rowAt(summary, `charge ${k}`, ["charges", k, "reaction_potential"]))),
  ];
}

export function integralRows(summary) {
  if (!summary.integrals) return [];
  const {integrals: {walls, interfaces, regions}, labels} = summary;
  const rowsOf = (path, keys) =>
    keys.flatMap((key) => rowAt(summary, key, ["integrals", ...path, key]));
  return [
    ...group("Flux out of the box", "", Object.keys(walls).flatMap((face) =>
      rowAt(summary, face, ["integrals", "walls", face, "flux"]))),
    ...firstFew(interfaces, ({name}, k) =>
      group(`Interface ${name || k}`, "", rowsOf(["interfaces", k], ["area", "flux", "mean"]))),
    ...firstFew(regions, (_, r) => group(labels ? `Label ${labels[r]}` : `Region ${r}`, "", [
      ...rowsOf(["regions", r], ["volume", "mean", "energy"]),
      ...byAxis(summary, (axis, k) =>
        rowAt(summary, `mean flux ${axis}`, ["integrals", "regions", r, "mean_flux", k]))])),
  ];
}
