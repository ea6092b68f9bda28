// Turns a plane of nodes into pixels.
import {NO_VALUE, colour} from "./colours.js";
import {sample} from "./sampling.js";

const CONTOUR_SHADE = 0.22;

// The distance in pixels to the nearest contour, where contours lie `level` 1 apart.
function contourDistance(level, perPixelX, perPixelY) {
  const slope = Math.sqrt(perPixelX * perPixelX + perPixelY * perPixelY);
  // Contours that crowd, or that follow rounding noise on a plateau, are left out.
  return slope > 1e-4 && slope < 0.3 ? Math.abs(level - Math.round(level)) / slope : Infinity;
}

// `contourStep` is 0 for no contours, and `lineWidth` is theirs in pixels.
export function rasterise(plane, [low, high], {width, height, contourStep, lineWidth}) {
  const image = new ImageData(width, height);
  const [dx, dy] = [plane.extent[0] / width, plane.extent[1] / height];
  for (let row = 0, out = 0; row < height; row++) {
    for (let column = 0; column < width; column++, out += 4) {
      const {value, run, rise} = sample(plane, (column + 0.5) * dx, (height - row - 0.5) * dy);
      let shade = 1;
      if (contourStep && value >= low && value <= high) {
        const distance = contourDistance(value / contourStep, run * dx / contourStep,
          rise * dy / contourStep);
        shade -= CONTOUR_SHADE * Math.max(0, 1 - distance / lineWidth);
      }
      const rgb = Number.isNaN(value) ? NO_VALUE : colour((value - low) / (high - low));
      for (let k = 0; k < 3; k++) image.data[out + k] = shade * rgb[k];
      image.data[out + 3] = 255;
    }
  }
  return image;
}
