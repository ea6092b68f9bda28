// The colour map of format=png (api/write/colours.c): violet through teal to yellow, with a
// lightness that rises evenly in Oklab.

const LEVELS = 256;

export const NO_VALUE = Uint8ClampedArray.of(150, 150, 150);

function encodeSrgb(linear) {
  return 255 * (linear <= 0.0031308 ? 12.92 * linear : 1.055 * linear ** (1 / 2.4) - 0.055);
}

function oklchToSrgb(lightness, chroma, hue) {
  const a = chroma * Math.cos(hue);
  const b = chroma * Math.sin(hue);
  const l = (lightness + 0.3963377774 * a + 0.2158037573 * b) ** 3;
  const m = (lightness - 0.1055613458 * a - 0.0638541728 * b) ** 3;
  const s = (lightness - 0.0894841775 * a - 1.291485548 * b) ** 3;
  return [
    4.0767416621 * l - 3.3077115913 * m + 0.2309699292 * s,
    -1.2684380046 * l + 2.6097574011 * m - 0.3413193965 * s,
    -0.0041960863 * l - 0.7034186147 * m + 1.707614701 * s,
  ].map(encodeSrgb);
}

// The chroma dips where sRGB has no strong teal.
function colourAt(t) {
  const chroma = 0.125 + 0.055 * t - 0.058 * Math.exp(-(((t - 0.45) / 0.24) ** 2));
  return oklchToSrgb(0.28 + 0.61 * t, chroma, (312 - 210 * t) * Math.PI / 180);
}

const TABLE = Array.from({length: LEVELS}, (_, k) =>
  Uint8ClampedArray.from(colourAt(k / (LEVELS - 1))));

// Red, green and blue for a fraction of the range.
export function colour(fraction) {
  return TABLE[Math.round(fraction * (LEVELS - 1))] || TABLE[fraction > 0 ? LEVELS - 1 : 0];
}
