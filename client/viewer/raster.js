// Turns a plane of nodes into pixels. Values are never blended across an interface.
import {colour} from "./colours.js";
import {separates} from "./outline.js";

const CONTOUR_SHADE = 0.22;

// Bilinear among the cell's corners that lie on the point's own side.
function sampleCutCell({columns, values}, segments, x, y, i, j) {
  let sum = 0;
  let total = 0;
  for (const corner of [[i, j], [i + 1, j], [i, j + 1], [i + 1, j + 1]]) {
    const share = (1 - Math.abs(x - corner[0])) * (1 - Math.abs(y - corner[1])) + 1e-9;
    const weight = separates(segments, [x, y], corner) ? 1e-15 * share : share;
    sum += weight * values[corner[1] * columns + corner[0]];
    total += weight;
  }
  return sum / total;
}

// The distance in pixels to the nearest contour, where contours lie `level` 1 apart.
function contourDistance(level, perPixelX, perPixelY) {
  const slope = Math.sqrt(perPixelX * perPixelX + perPixelY * perPixelY);
  // Contours that crowd, or that follow rounding noise on a plateau, are left out.
  return slope > 0.3 || slope < 1e-4 ? Infinity : Math.abs(level - Math.round(level)) / slope;
}

// `contourStep` is 0 for no contours, and `lineWidth` is theirs in pixels.
export function rasterise(plane, {low, high}, {width, height, contourStep, lineWidth}) {
  const {columns, rows, values, outlines} = plane;
  const image = new ImageData(width, height);
  const [dx, dy] = [(columns - 1) / width, (rows - 1) / height];
  for (let row = 0, out = 0; row < height; row++) {
    const y = (height - row - 0.5) * dy;
    const j = Math.floor(y);
    for (let column = 0; column < width; column++, out += 4) {
      const x = (column + 0.5) * dx;
      const i = Math.floor(x);
      const node = j * columns + i;
      const segments = outlines.get(node);
      const lowerSlope = values[node + 1] - values[node];
      const upperSlope = values[node + columns + 1] - values[node + columns];
      const lower = values[node] + (x - i) * lowerSlope;
      const rise = values[node + columns] + (x - i) * upperSlope - lower;
      const value = segments ? sampleCutCell(plane, segments, x, y, i, j) : lower + (y - j) * rise;
      let shade = 1;
      if (contourStep && !segments) {
        const run = lowerSlope + (y - j) * (upperSlope - lowerSlope);
        const distance = contourDistance(value / contourStep, run * dx / contourStep,
          rise * dy / contourStep);
        shade -= CONTOUR_SHADE * Math.max(0, 1 - distance / lineWidth);
      }
      const rgb = colour((value - low) / (high - low));
      for (let k = 0; k < 3; k++) image.data[out + k] = shade * rgb[k];
      image.data[out + 3] = 255;
    }
  }
  return image;
}
