// The picture and its controls: the quantity, the slice, the markers and the pointer's readout.
import {button, byId, element} from "./dom.js";
import {showProblem} from "./editor.js";
import {AXIS_NAMES, Fields, coordinate, nearestIndex, quantitiesOf} from "./fields.js";
import {clamp, formatNumber} from "./numbers.js";
import {MAX_SHOWN_NODES} from "./outputs.js";
import {drawPlot} from "./plot.js";

const MAX_PROBE_MARKERS = 200;
const READOUT_OFFSET = 14;

const canvas = byId("canvas");
const slider = byId("slice");

// What is on show, or null: {fields, quantity, normal, index, plane, frame}.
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
  const {min, max} = shown.fields.summary.grid;
  const {left, top, width, height} = shown.frame;
  const [x, y] = shown.plane.axes.map((axis) =>
    clamp((at[axis] - min[axis]) / (max[axis] - min[axis]), 0, 1));
  Object.assign(marker.style, {left: `${left + x * width}px`, top: `${top + (1 - y) * height}px`});
  return marker;
}

function drawMarkers() {
  const {warnings, probes} = shown.fields.summary;
  const dots = probes.filter(({at}) => isInPlane(at)).slice(0, MAX_PROBE_MARKERS)
    .map(({at, value}) => placeMarker(element("div",
      {className: "probe", title: `probe: u = ${formatNumber(value, 8)}`}), at));
  const badges = warnings.map(({at, message}, k) => at && placeMarker(button(k + 1, () => goTo(at),
    {className: isInPlane(at) ? "badge" : "badge elsewhere", title: message}), at));
  byId("markers").replaceChildren(...dots, ...badges.filter(Boolean));
}

function draw() {
  if (!shown) return;
  const {fields, plane, quantity} = shown;
  shown.frame = drawPlot(canvas, {grid: fields.summary.grid, plane, quantity,
    interfaces: byId("show-interfaces").checked, contours: byId("show-contours").checked});
  byId("readout").hidden = true;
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
    byId("slice-place").textContent =
      `${name} = ${formatNumber(coordinate(grid, normal, index), 4)} (node ${index})`;
  }
  draw();
}

// Moves the slice to a point.
export function goTo(at) {
  if (!shown || at.length === 2) return;
  const {grid} = shown.fields.summary;
  const index = nearestIndex(grid, shown.normal, at[shown.normal]);
  cut(shown.normal, clamp(index, 0, grid.shape[shown.normal] - 1));
}

// False if a later choice came first. The slice stays where it was on a grid of the same shape.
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
  shown = {fields, quantity};
  showNote("");
  cut(normal, index);
  return true;
}

// A note takes the picture's place.
function showNote(note) {
  Object.assign(byId("plot-note"), {textContent: note, hidden: !note});
  for (const id of ["controls", "canvas", "markers", "slicer"]) byId(id).hidden = Boolean(note);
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
  showNote(quantities.length > 0 ? "This grid is too large to draw here. Download it instead."
    : 'There is no field to draw, as "outputs" is empty.');
  return true;
}

// The query arguments for what is on show.
export function currentView() {
  if (!shown) return {};
  const view = {field: shown.quantity.output};
  if (!byId("slicer").hidden) view.slice = `${AXIS_NAMES[shown.normal]}:${shown.index}`;
  return view;
}

function describeNode(i, j) {
  const {fields, plane, quantity, normal, index} = shown;
  const node = j * plane.columns + i;
  const indices = {[normal]: index, [plane.axes[0]]: i, [plane.axes[1]]: j};
  const {grid} = fields.summary;
  const lines = grid.shape.map((_, axis) =>
    `${AXIS_NAMES[axis]} = ${formatNumber(coordinate(grid, axis, indices[axis]), 6)}`);
  if (quantity.output !== "region") lines.push(`region = ${plane.regions[node]}`);
  return [`${quantity.label} = ${formatNumber(plane.values[node], 8)}`, ...lines].join("\n");
}

function showReadout({offsetX, offsetY}) {
  const {frame, plane} = shown;
  const x = (offsetX - frame.left) / frame.width;
  const y = 1 - (offsetY - frame.top) / frame.height;
  const readout = byId("readout");
  readout.hidden = x < 0 || x > 1 || y < 0 || y > 1;
  if (readout.hidden) return;
  readout.textContent = describeNode(Math.round(x * (plane.columns - 1)),
    Math.round(y * (plane.rows - 1)));
  const beside = (offset, size, room) => offset + READOUT_OFFSET + size < room
    ? offset + READOUT_OFFSET : offset - READOUT_OFFSET - size;
  readout.style.left = `${beside(offsetX, readout.offsetWidth, canvas.clientWidth)}px`;
  readout.style.top = `${beside(offsetY, readout.offsetHeight, canvas.clientHeight)}px`;
}

canvas.addEventListener("pointermove", showReadout);
canvas.addEventListener("pointerdown", showReadout);
canvas.addEventListener("pointerleave", ({pointerType}) => {
  if (pointerType !== "touch") byId("readout").hidden = true;
});
slider.addEventListener("input", () => cut(shown.normal, slider.valueAsNumber));
byId("show-interfaces").addEventListener("change", draw);
byId("show-contours").addEventListener("change", draw);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
new ResizeObserver(draw).observe(byId("plot"));
