// The picture and its controls: the quantity, the slice and the markers.
import {button, byId, element} from "./dom.js";
import {showProblem} from "./editor.js";
import {Fields, quantitiesOf} from "./fields.js";
import {AXIS_NAMES, coordinate, fractionAt, nearestIndex} from "./grid.js";
import {clamp, formatNumber} from "./numbers.js";
import {MAX_SHOWN_NODES} from "./outputs.js";
import {drawPlot} from "./plot.js";
import {showProfile} from "./profile.js";
import {chosenRange, forgetTypedRange, onRangeChange, setTrimmed} from "./range.js";
import {hideReadout, showReadout} from "./readout.js";

const MAX_PROBE_MARKERS = 200;

const canvas = byId("canvas");
const slider = byId("slice");

// What is on show, or null: {fields, quantity, normal, index, plane, range, frame}.
let shown = null;
let latestChoice = 0;

function offerChoices(id, labels, chosen, choose) {
  const group = byId(id);
  if (group.textContent !== labels.join("")) {
    group.replaceChildren(...labels.map((label) => button(label)));
  }
  [...group.children].forEach((choice, k) => {
    choice.onclick = () => choose(k);
    choice.setAttribute("aria-pressed", labels[k] === chosen);
  });
}

function isInPlane(at) {
  const {fields, normal, index} = shown;
  return at.length === 2 || nearestIndex(fields.summary.grid, normal, at[normal]) === index;
}

function placeMarker(marker, at) {
  const {grid} = shown.fields.summary;
  const {left, top, width, height} = shown.frame;
  const [x, y] = shown.plane.axes.map((axis) => clamp(fractionAt(grid, axis, at[axis]), 0, 1));
  Object.assign(marker.style, {left: `${left + x * width}px`, top: `${top + (1 - y) * height}px`});
  return marker;
}

function drawMarkers() {
  const {warnings, probes} = shown.fields.summary;
  const dots = probes.filter(({at}) => isInPlane(at)).slice(0, MAX_PROBE_MARKERS)
    .map(({at, value}) => placeMarker(element("div",
      {className: "probe", title: `probe: u = ${formatNumber(value, 8)}`}), at));
  const badges = warnings.map(({at, message, severity = ""}, k) => at && placeMarker(
    button(k + 1, () => goTo(at),
      {className: `badge ${severity} ${isInPlane(at) ? "" : "elsewhere"}`, title: message}), at));
  byId("markers").replaceChildren(...dots, ...badges.filter(Boolean));
}

function draw() {
  if (!shown || canvas.clientWidth === 0) return;
  shown.range = chosenRange(shown.quantity);
  const view = {...shown, grid: shown.fields.summary.grid};
  shown.frame = drawPlot(canvas, {...view,
    interfaces: byId("show-interfaces").checked, contours: byId("show-contours").checked});
  showProfile({...view, frame: shown.frame});
  hideReadout();
  drawMarkers();
}

function middleOf(grid, axis) {
  return Math.floor((grid.shape[axis] || 0) / 2);
}

function cut(normal, index) {
  const {grid} = shown.fields.summary;
  Object.assign(shown, {normal, index, plane: shown.fields.plane(shown.quantity, normal, index)});
  byId("slicer").hidden = grid.shape.length === 2;
  if (grid.shape.length === 3) {
    const name = AXIS_NAMES[normal];
    offerChoices("axes", [...AXIS_NAMES], name, (axis) => cut(axis, middleOf(grid, axis)));
    Object.assign(slider, {max: grid.shape[normal] - 1, value: index});
    const place = formatNumber(coordinate(grid, normal, index), 4);
    byId("slice-place").textContent =
      `${name} = ${place} (${grid.voxels ? "voxel" : "node"} ${index})`;
  }
  draw();
}

// Moves the slice to a point.
export function goTo(at) {
  if (!shown || at.length === 2) return;
  const {grid} = shown.fields.summary;
  cut(shown.normal, nearestIndex(grid, shown.normal, at[shown.normal]));
}

// False if a later choice came first. On a grid of the same shape, the slice and the range stay.
async function choose(fields, wanted) {
  const choice = ++latestChoice;
  const quantity = await fields.load(wanted);
  if (choice !== latestChoice) return false;
  const {grid} = fields.summary;
  const same = shown && String(shown.fields.summary.grid.shape) === String(grid.shape);
  const {normal, index} = same ? shown : {normal: 2, index: middleOf(grid, 2)};
  const quantities = quantitiesOf(fields.summary);
  offerChoices("quantities", quantities.map(({label}) => label), quantity.label,
    (k) => choose(fields, quantities[k]).catch(showProblem));
  if (!same || quantity.label !== shown.quantity.label) forgetTypedRange();
  if (!same) setTrimmed("charges" in fields.summary);
  byId("mesh-controls").hidden = Boolean(grid.voxels);
  shown = {fields, quantity};
  showNote("");
  cut(normal, index);
  return true;
}

// A note takes the picture's place.
function showNote(note) {
  Object.assign(byId("plot-note"), {textContent: note, hidden: !note});
  for (const id of ["controls", "overlays", "canvas", "markers", "slicer"]) {
    byId(id).hidden = Boolean(note);
  }
  byId("empty").hidden = true;
  byId("view").hidden = false;
}

// False if a later result came first.
export async function showPicture(id, summary) {
  const fields = new Fields(id, summary);
  const quantities = quantitiesOf(summary);
  if (quantities.length > 0 && fields.nodes <= MAX_SHOWN_NODES) {
    const kept = shown && quantities.find(({label}) => label === shown.quantity.label);
    return choose(fields, kept || quantities[0]);
  }
  latestChoice++;
  shown = null;
  showProfile(null);
  showNote(quantities.length > 0 ? "This grid is too large to draw here. Download it instead."
    : 'There is no field to draw, as "outputs" names none.');
  return true;
}

// The query arguments for what is on show.
export function currentView() {
  if (!shown) return {};
  const view = {field: shown.quantity.output};
  // A png shows a vector by its length, to which a component's range does not apply.
  if (shown.range && !shown.quantity.isComponent) view.range = shown.range.join(",");
  if (!byId("slicer").hidden) view.slice = `${AXIS_NAMES[shown.normal]}:${shown.index}`;
  return view;
}

for (const type of ["pointermove", "pointerdown"]) {
  canvas.addEventListener(type, (event) => showReadout(shown, event));
}
canvas.addEventListener("pointerleave", ({pointerType}) => {
  if (pointerType !== "touch") hideReadout();
});
onRangeChange(draw);
slider.addEventListener("input", () => cut(shown.normal, slider.valueAsNumber));
byId("show-interfaces").addEventListener("change", draw);
byId("show-contours").addEventListener("change", draw);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
new ResizeObserver(draw).observe(byId("plot"));
