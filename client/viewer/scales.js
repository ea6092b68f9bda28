// What both plots share: a canvas counted in CSS pixels, and scales with round ticks.
import {roundStep, ticks} from "./numbers.js";

const DIGIT_WIDTH = 7.5;
const TICK_LENGTH = 4;

export function devicePixels(length) {
  return Math.max(1, Math.round(length * window.devicePixelRatio));
}

// Clears the canvas, and takes its font and colour from the style sheet.
export function startDrawing(canvas) {
  canvas.width = devicePixels(canvas.clientWidth);
  canvas.height = devicePixels(canvas.clientHeight);
  const context = canvas.getContext("2d");
  const style = getComputedStyle(canvas);
  context.scale(window.devicePixelRatio, window.devicePixelRatio);
  return Object.assign(context, {font: `${style.fontSize} ${style.fontFamily}`,
    fillStyle: style.color, textBaseline: "middle", lineCap: "round", lineJoin: "round"});
}

export function drawText(context, text, x, y, textAlign) {
  Object.assign(context, {textAlign}).fillText(text, x, y);
}

export function labelWidth(low, high) {
  const labels = ticks(low, high, roundStep(high - low, 12)).map(({label}) => label.length);
  return Math.round(DIGIT_WIDTH * Math.max(...labels));
}

// Ticks up a vertical edge at x, pointing left (side -1) or right (side 1).
export function drawVerticalScale(context, {x, top, height, side}, low, high, leastStep = 0) {
  const step = Math.max(leastStep, roundStep(high - low, Math.max(5, height / 50)));
  for (const {value, label} of ticks(low, high, step)) {
    const y = top + (high - value) / (high - low) * height;
    context.fillRect(x, Math.round(y - 0.5), side * TICK_LENGTH, 1);
    drawText(context, label, x + side * 2 * TICK_LENGTH, y, side < 0 ? "right" : "left");
  }
}

// Ticks and a name below a frame. The start may be the higher end.
export function drawHorizontalScale(context, {left, top, width, height}, start, end, name) {
  const [low, high] = [Math.min(start, end), Math.max(start, end)];
  for (const {value, label} of ticks(low, high, roundStep(high - low, Math.max(3, width / 70)))) {
    const x = left + (value - start) / (end - start) * width;
    context.fillRect(Math.round(x - 0.5), top + height, 1, TICK_LENGTH);
    drawText(context, label, x, top + height + 15, "center");
  }
  drawText(context, name, left + width / 2, top + height + 32, "center");
}
