// Draws a plane on the canvas, with its axes and colour bar. Lengths are in CSS pixels.
import {colour} from "./colours.js";
import {AXIS_NAMES} from "./fields.js";
import {clamp, roundStep, ticks} from "./numbers.js";
import {rasterise} from "./raster.js";

const MARGIN = {left: 34, right: 50, top: 24, bottom: 44}; // beside the scales' labels
const DIGIT_WIDTH = 7.5;
const BAR = {gap: 16, width: 14, leastHeight: 180};
const TICK_LENGTH = 4;
const MAX_ASPECT = 6; // a thinner box is stretched
const CONTOUR_COUNT = 24;

function labelWidth(low, high) {
  const labels = ticks(low, high, roundStep(high - low, 12)).map(({label}) => label.length);
  return Math.round(DIGIT_WIDTH * Math.max(...labels));
}

function fitFrame(canvas, {min, max}, axes, {low, high}) {
  const spans = axes.map((axis) => max[axis] - min[axis]);
  const left = MARGIN.left + labelWidth(min[axes[1]], max[axes[1]]);
  const room = [canvas.clientWidth - left - MARGIN.right - labelWidth(low, high),
    canvas.clientHeight - MARGIN.top - MARGIN.bottom].map((length) => Math.max(length, 40));
  const aspect = clamp(spans[0] / spans[1], 1 / MAX_ASPECT, MAX_ASPECT);
  const width = Math.round(Math.min(room[0], room[1] * aspect));
  const height = Math.round(width / aspect);
  return {width, height, left: left + Math.round((room[0] - width) / 2),
    top: MARGIN.top + Math.round((room[1] - height) / 2)};
}

function drawOutlines(context, frame, {columns, rows, outlines}) {
  const place = ([x, y]) => [frame.left + x / (columns - 1) * frame.width,
    frame.top + (1 - y / (rows - 1)) * frame.height];
  const path = new Path2D();
  for (const segments of outlines.values()) {
    for (const [from, to] of segments) {
      path.moveTo(...place(from));
      path.lineTo(...place(to));
    }
  }
  context.lineCap = "round";
  for (const [strokeStyle, lineWidth] of [["rgb(15 18 24 / 45%)", 3.2], ["#fff", 1.5]]) {
    Object.assign(context, {strokeStyle, lineWidth}).stroke(path);
  }
}

function drawText(context, text, x, y, textAlign) {
  Object.assign(context, {textAlign, textBaseline: "middle"}).fillText(text, x, y);
}

// Ticks up a vertical edge at x, pointing left (side -1) or right (side 1).
function drawVerticalScale(context, {x, top, height, side}, low, high, leastStep = 0) {
  const step = Math.max(leastStep, roundStep(high - low, Math.max(2, height / 50)));
  for (const {value, label} of ticks(low, high, step)) {
    const y = top + (high - value) / (high - low) * height;
    context.fillRect(x, Math.round(y - 0.5), side * TICK_LENGTH, 1);
    drawText(context, label, x + side * 2 * TICK_LENGTH, y, side < 0 ? "right" : "left");
  }
}

function drawAxes(context, {left, top, width, height}, {min, max}, [across, up]) {
  const span = max[across] - min[across];
  const step = roundStep(span, Math.max(2, width / 70));
  for (const {value, label} of ticks(min[across], max[across], step)) {
    const x = left + (value - min[across]) / span * width;
    context.fillRect(Math.round(x - 0.5), top + height, 1, TICK_LENGTH);
    drawText(context, label, x, top + height + 15, "center");
  }
  drawVerticalScale(context, {x: left, top, height, side: -1}, min[up], max[up]);
  drawText(context, AXIS_NAMES[across], left + width / 2, top + height + 32, "center");
  drawText(context, AXIS_NAMES[up], left - labelWidth(min[up], max[up]) - 18, top + height / 2,
    "center");
}

function drawColourBar(context, frame, {label, output, low, high}) {
  const height = Math.max(frame.height, BAR.leastHeight);
  const top = frame.top + (frame.height - height) / 2;
  const left = frame.left + frame.width + BAR.gap;
  drawVerticalScale(context, {x: left + BAR.width, top, height, side: 1}, low, high,
    output === "region" ? 1 : 0);
  drawText(context, label, left + BAR.width / 2, top - 13, "center");
  const gradient = context.createLinearGradient(0, top + height, 0, top);
  for (let t = 0; t <= 1; t += 1 / 32) gradient.addColorStop(t, `rgb(${colour(t).join(" ")})`);
  context.fillStyle = gradient;
  context.fillRect(left, top, BAR.width, height);
}

// Returns the frame that the plane fills.
export function drawPlot(canvas, {grid, plane, quantity, interfaces, contours}) {
  const scale = window.devicePixelRatio;
  const pixels = (length) => Math.max(1, Math.round(length * scale));
  const frame = fitFrame(canvas, grid, plane.axes, quantity);
  canvas.width = pixels(canvas.clientWidth);
  canvas.height = pixels(canvas.clientHeight);
  const context = canvas.getContext("2d");
  const image = rasterise(plane, quantity, {
    width: pixels(frame.width),
    height: pixels(frame.height),
    contourStep: contours ? roundStep(quantity.high - quantity.low, CONTOUR_COUNT) : 0,
    lineWidth: scale,
  });
  context.putImageData(image, pixels(frame.left), pixels(frame.top));
  context.scale(scale, scale);
  if (interfaces) drawOutlines(context, frame, plane);
  const style = getComputedStyle(canvas);
  context.font = `${style.fontSize} ${style.fontFamily}`;
  context.fillStyle = style.color;
  drawAxes(context, frame, grid, plane.axes);
  drawColourBar(context, frame, quantity);
  return frame;
}
