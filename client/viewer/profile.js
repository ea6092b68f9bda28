// The line plot: the quantity on show, along a line that is dragged over the picture.
import {byId} from "./dom.js";
import {openRange} from "./fields.js";
import {AXIS_NAMES, coordinateAt} from "./grid.js";
import {clamp, formatNumber} from "./numbers.js";
import {sample} from "./sampling.js";
import {drawHorizontalScale, drawText, drawVerticalScale, labelWidth, startDrawing}
  from "./scales.js";

const MARGIN = {left: 22, right: 24, top: 24, bottom: 42};
const LEAST_DRAG = 8; // pixels; less is a click, which reads a value
const SNAP_SLOPE = 0.06; // a line this near to level or upright is made so
const PADDING = 0.06; // of the values' range, above and below the curve

const picture = byId("canvas");
const wanted = byId("show-line");

let line = [[0, 0.5], [1, 0.5]]; // its ends, as fractions of the plane
let view = null; // {grid, plane, quantity, range, frame}
let dragStart = null;

function pointAlong(t) {
  return line[0].map((start, k) => start + t * (line[1][k] - start));
}

function toPixels([x, y]) {
  const {left, top, width, height} = view.frame;
  return [left + x * width, top + (1 - y) * height];
}

function drawRuler() {
  const [[x, y], end] = line.map(toPixels);
  Object.assign(byId("ruler").style, {left: `${x}px`, top: `${y}px`,
    width: `${Math.hypot(end[0] - x, end[1] - y)}px`,
    transform: `rotate(${Math.atan2(end[1] - y, end[0] - x)}rad)`});
}

// A level or upright line is measured by its coordinate, and any other by distance.
function describeLine() {
  const {grid, plane: {axes}} = view;
  const [from, to] = line.map((end) => end.map((t, k) => coordinateAt(grid, axes[k], t)));
  const along = [0, 1].find((k) => from[1 - k] === to[1 - k]);
  const words = (numbers) => numbers.map((x) => formatNumber(x, 3)).join(", ");
  if (along === undefined) {
    return [0, Math.hypot(to[0] - from[0], to[1] - from[1]),
      `distance from (${words(from)}) to (${words(to)})`];
  }
  const [name, other] = [AXIS_NAMES[axes[along]], AXIS_NAMES[axes[1 - along]]];
  return [from[along], to[along], `${name}, at ${other} = ${words([from[1 - along]])}`];
}

// The curve breaks at an interface and within a body.
function drawCurve(context, frame, samples, [low, high]) {
  const [curve, breaks] = [new Path2D(), new Path2D()];
  samples.forEach(({value, region}, k) => {
    const x = frame.left + k / (samples.length - 1) * frame.width;
    const y = frame.top + clamp((high - value) / (high - low), -1, 2) * frame.height;
    const last = samples[Math.max(k - 1, 0)];
    const crosses = last.region !== region && !view.plane.voxels;
    if (crosses) breaks.rect(x, frame.top, 0, frame.height);
    if (crosses || k === 0 || Number.isNaN(last.value)) curve.moveTo(x, y);
    else curve.lineTo(x, y);
  });
  const border = new Path2D();
  border.rect(frame.left, frame.top, frame.width, frame.height);
  breaks.addPath(border);
  context.save();
  context.clip(border);
  const style = getComputedStyle(context.canvas);
  for (const [path, ink, lineWidth] of [[breaks, "--line", 1], [curve, "--accent", 2]]) {
    Object.assign(context, {strokeStyle: style.getPropertyValue(ink), lineWidth}).stroke(path);
  }
  context.restore();
}

// The values' own range, but no more than the colours show.
function rangeOf(samples) {
  const values = samples.map(({value}) => clamp(value, ...view.range)).filter(Number.isFinite);
  const [low, high] = openRange(Math.min(...values), Math.max(...values));
  return [low - PADDING * (high - low), high + PADDING * (high - low)];
}

function draw() {
  const canvas = byId("profile");
  const {plane, quantity} = view;
  const count = Math.max(2, canvas.clientWidth);
  const samples = Array.from({length: count}, (_, k) =>
    sample(plane, ...pointAlong(k / (count - 1)).map((t, axis) => t * plane.extent[axis])));
  const range = rangeOf(samples);
  const left = MARGIN.left + labelWidth(...range);
  const frame = {left, top: MARGIN.top, width: canvas.clientWidth - left - MARGIN.right,
    height: canvas.clientHeight - MARGIN.top - MARGIN.bottom};
  const context = startDrawing(canvas);
  drawCurve(context, frame, samples, range);
  drawVerticalScale(context, {...frame, x: left, side: -1}, ...range);
  drawHorizontalScale(context, frame, ...describeLine());
  drawText(context, quantity.title, left, MARGIN.top / 2, "left");
  drawRuler();
}

// Follows the picture. Null means that there is none.
export function showProfile(newView) {
  view = newView;
  const shown = Boolean(view) && wanted.checked;
  byId("profile").hidden = byId("ruler").hidden = !shown;
  picture.classList.toggle("dragged", shown);
  if (shown) draw();
}

function fractionsAt({offsetX, offsetY}) {
  const {left, top, width, height} = view.frame;
  return [clamp((offsetX - left) / width, 0, 1), clamp(1 - (offsetY - top) / height, 0, 1)];
}

function drag(event) {
  if (!dragStart || !view) return;
  const end = fractionsAt(event);
  const moved = toPixels(end).map((pixel, k) => Math.abs(pixel - toPixels(dragStart)[k]));
  if (Math.hypot(...moved) < LEAST_DRAG) return;
  line = [dragStart, end.map((t, k) => moved[k] < SNAP_SLOPE * moved[1 - k] ? dragStart[k] : t)];
  wanted.checked = true;
  showProfile(view);
}

// A finger scrolls the page, unless the line plot is on.
picture.addEventListener("pointerdown", (event) => {
  if (!view || (event.pointerType === "touch" && !wanted.checked)) return;
  dragStart = fractionsAt(event);
  picture.setPointerCapture(event.pointerId);
});
picture.addEventListener("pointermove", drag);
picture.addEventListener("lostpointercapture", () => {
  dragStart = null;
});
wanted.addEventListener("change", () => showProfile(view));
