// The values at the node under the pointer.
import {byId} from "./dom.js";
import {AXIS_NAMES, coordinate, coordinateAt, nearestIndex} from "./grid.js";
import {formatNumber} from "./numbers.js";

const OFFSET = 14; // from the pointer

const readout = byId("readout");

function describeNode({fields, plane, quantity, normal, index}, fractions) {
  const {grid, labels} = fields.summary;
  const [i, j] = plane.axes.map((axis, k) =>
    nearestIndex(grid, axis, coordinateAt(grid, axis, fractions[k])));
  const [value, region] = [plane.values, plane.regions].map((each) => each[j * plane.columns + i]);
  const indices = {[normal]: index, [plane.axes[0]]: i, [plane.axes[1]]: j};
  const lines = grid.shape.map((_, axis) =>
    `${AXIS_NAMES[axis]} = ${formatNumber(coordinate(grid, axis, indices[axis]), 6)}`);
  if (quantity.output !== "region" && fields.arrays.has("region")) {
    lines.push(labels ? `label = ${labels[region]}` : `region = ${region}`);
  }
  return [Number.isNaN(value) ? "not solved here" : `${quantity.label} = ${formatNumber(value, 8)}`,
    ...lines].join("\n");
}

export function hideReadout() {
  readout.hidden = true;
}

export function showReadout(shown, {offsetX, offsetY, target}) {
  const {left, top, width, height} = shown.frame;
  const fractions = [(offsetX - left) / width, 1 - (offsetY - top) / height];
  readout.hidden = fractions.some((t) => t < 0 || t > 1);
  if (readout.hidden) return;
  readout.textContent = describeNode(shown, fractions);
  const beside = (offset, size, room) =>
    offset + OFFSET + size < room ? offset + OFFSET : Math.max(0, offset - OFFSET - size);
  readout.style.left = `${beside(offsetX, readout.offsetWidth, target.clientWidth)}px`;
  readout.style.top = `${beside(offsetY, readout.offsetHeight, target.clientHeight)}px`;
}
