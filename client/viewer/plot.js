// Draws a plane on the canvas, with its axes and colour bar. Lengths are in CSS pixels.
import {colour} from "./colours.js";
import {AXIS_NAMES} from "./grid.js";
import {clamp, roundStep} from "./numbers.js";
import {rasterise} from "./raster.js";
import {devicePixels, drawHorizontalScale, drawText, drawVerticalScale, labelWidth, startDrawing}
  from "./scales.js";

const MARGIN = {left: 30, right: 44, top: 24, bottom: 44}; // beside the scales' labels
const BAR = {gap: 14, width: 14, leastHeight: 180};
const MAX_ASPECT = 6; // a thinner box is stretched
const CONTOUR_COUNT = 24;

function fitFrame(canvas, {min, max}, axes, range) {
  const spans = axes.map((axis) => max[axis] - min[axis]);
  const left = MARGIN.left + labelWidth(min[axes[1]], max[axes[1]]);
  const room = [canvas.clientWidth - left - MARGIN.right - labelWidth(...range),
    canvas.clientHeight - MARGIN.top - MARGIN.bottom].map((length) => Math.max(length, 40));
  const aspect = clamp(spans[0] / spans[1], 1 / MAX_ASPECT, MAX_ASPECT);
  const width = Math.round(Math.min(room[0], room[1] * aspect));
  const height = Math.round(width / aspect);
  return {width, height, left: left + Math.round((room[0] - width) / 2),
    top: MARGIN.top + Math.round((room[1] - height) / 2)};
}

function drawOutlines(context, frame, {extent, outlines}) {
  const place = ([x, y]) => [frame.left + x / extent[0] * frame.width,
    frame.top + (1 - y / extent[1]) * frame.height];
  const path = new Path2D();
  for (const [from, to] of new Set([...outlines.values()].flat())) {
    path.moveTo(...place(from));
    path.lineTo(...place(to));
  }
  for (const [strokeStyle, lineWidth] of [["rgb(15 18 24 / 45%)", 3.2], ["#fff", 1.5]]) {
    Object.assign(context, {strokeStyle, lineWidth}).stroke(path);
  }
}

function drawAxes(context, frame, {min, max}, [across, up]) {
  const {left, top, height} = frame;
  drawHorizontalScale(context, frame, min[across], max[across], AXIS_NAMES[across]);
  drawVerticalScale(context, {x: left, top, height, side: -1}, min[up], max[up]);
  drawText(context, AXIS_NAMES[up], left - labelWidth(min[up], max[up]) - 18, top + height / 2,
    "center");
}

function drawColourBar(context, frame, {title, output}, [low, high]) {
  const height = Math.max(frame.height, BAR.leastHeight);
  const top = frame.top + (frame.height - height) / 2;
  const left = frame.left + frame.width + BAR.gap;
  drawVerticalScale(context, {x: left + BAR.width, top, height, side: 1}, low, high,
    output === "region" ? 1 : 0);
  drawText(context, title, left + BAR.width / 2, top - 13, "center");
  const gradient = context.createLinearGradient(0, top + height, 0, top);
  for (let t = 0; t <= 1; t += 1 / 32) gradient.addColorStop(t, `rgb(${colour(t).join(" ")})`);
  context.fillStyle = gradient;
  context.fillRect(left, top, BAR.width, height);
}

// Returns the frame that the plane fills.
export function drawPlot(canvas, {grid, plane, quantity, range, interfaces, contours}) {
  const frame = fitFrame(canvas, grid, plane.axes, range);
  const context = startDrawing(canvas);
  const image = rasterise(plane, range, {
    width: devicePixels(frame.width),
    height: devicePixels(frame.height),
    contourStep: contours ? roundStep(range[1] - range[0], CONTOUR_COUNT) : 0,
    lineWidth: window.devicePixelRatio,
  });
  context.putImageData(image, devicePixels(frame.left), devicePixels(frame.top));
  if (interfaces) drawOutlines(context, frame, plane);
  drawAxes(context, frame, grid, plane.axes);
  drawColourBar(context, frame, quantity, range);
  return frame;
}
