// The interfaces in a plane: a map from each cut cell, named by its lower left node, to the
// segments [[x, y], [x, y]] that may cross it, in units of cells.
import {fractionAt} from "./grid.js";
import {clamp} from "./numbers.js";

const EDGE_REACH = 1e-3; // a segment along an edge belongs to the cells on both sides

function addSegment(outlines, {columns, extent}, segment) {
  const [[left, right], [bottom, top]] = extent.map((cells, k) => {
    const ends = [segment[0][k], segment[1][k]];
    return [Math.min(...ends) - EDGE_REACH, Math.max(...ends) + EDGE_REACH]
      .map((end) => clamp(Math.floor(end), 0, cells - 1));
  });
  for (let j = bottom; j <= top; j++) {
    for (let i = left; i <= right; i++) {
      const cell = j * columns + i;
      if (!outlines.has(cell)) outlines.set(cell, []);
      outlines.get(cell).push(segment);
    }
  }
}

// Where a triangle's edges pass through the plane, from its corners' heights above it.
function cutTriangle(corners, heights) {
  return corners.flatMap((from, c) => {
    const next = (c + 1) % 3;
    if ((heights[c] > 0) === (heights[next] > 0)) return [];
    const t = heights[c] / (heights[c] - heights[next]);
    return [from.map((start, k) => start + t * (corners[next][k] - start))];
  });
}

// From the `surface` output, which is where the solver put the interfaces.
export function cutSurface(plane, grid, {surface, elements}, normal, level) {
  const dim = grid.shape.length;
  const cell = (vertex, column) => surface.values[vertex * surface.shape[1] + column];
  const place = (vertex) =>
    plane.axes.map((axis, k) => fractionAt(grid, axis, cell(vertex, axis)) * plane.extent[k]);
  const above = (corner) => cell(elements.values[corner], normal) > level;
  const outlines = new Map();
  for (let first = 0; first < elements.values.length; first += dim) {
    if (dim === 3 && (above(first) + above(first + 1) + above(first + 2)) % 3 === 0) continue;
    const vertices = [...elements.values.subarray(first, first + dim)];
    const corners = vertices.map(place);
    addSegment(outlines, plane, dim === 2 ? corners
      : cutTriangle(corners, vertices.map((vertex) => cell(vertex, normal) - level)));
  }
  return outlines;
}

// For a result without that output: steps halfway between nodes of different regions, which claim
// no more than the nodes tell.
export function outlineRegions(plane) {
  const {columns, rows, regions, extent} = plane;
  const outlines = new Map();
  const add = (...ends) => addSegment(outlines, plane,
    ends.map((end) => end.map((cells, k) => clamp(cells, 0, extent[k]))));
  for (let j = 0; j < rows; j++) {
    for (let i = 0; i < columns; i++) {
      const node = j * columns + i;
      const end = [i + 0.5, j + 0.5];
      if (i + 1 < columns && regions[node] !== regions[node + 1]) add([i + 0.5, j - 0.5], end);
      if (j + 1 < rows && regions[node] !== regions[node + columns]) add([i - 0.5, j + 0.5], end);
    }
  }
  return outlines;
}
