// Places on a result's grid. Nodes lie on the faces of the box, and voxels half a cell within them.
import {clamp} from "./numbers.js";

export const AXIS_NAMES = "xyz";

export function nodeCount(shape) {
  return shape.reduce((product, nodes) => product * nodes, 1);
}

export function cellCount({shape, voxels}, axis) {
  return voxels ? shape[axis] : shape[axis] - 1;
}

// The coordinate at a fraction of the way along an axis.
export function coordinateAt({min, max}, axis, fraction) {
  const value = min[axis] * (1 - fraction) + max[axis] * fraction;
  return Math.abs(value) < 1e-12 * (max[axis] - min[axis]) ? 0 : value;
}

export function fractionAt({min, max}, axis, value) {
  return (value - min[axis]) / (max[axis] - min[axis]);
}

export function coordinate(grid, axis, index) {
  return coordinateAt(grid, axis, (index + (grid.voxels ? 0.5 : 0)) / cellCount(grid, axis));
}

export function nearestIndex(grid, axis, value) {
  const cells = fractionAt(grid, axis, value) * cellCount(grid, axis);
  return clamp(grid.voxels ? Math.floor(cells) : Math.round(cells), 0, grid.shape[axis] - 1);
}
