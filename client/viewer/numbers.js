// Numbers as people read them.

export function formatNumber(value, digits) {
  if (!Number.isFinite(value) || value === 0) return String(value);
  const rounded = Number(value.toPrecision(digits));
  const plain = Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e5;
  return plain ? String(rounded) : rounded.toExponential().replace("e+", "e");
}

export function formatSeconds(seconds) {
  return seconds < 1 ? `${formatNumber(seconds * 1000, 3)} ms` : `${formatNumber(seconds, 3)} s`;
}

export function formatBytes(bytes) {
  return bytes < 1e6 ? `${formatNumber(bytes / 1e3, 3)} kB` : `${formatNumber(bytes / 1e6, 3)} MB`;
}

// The least of 1, 2 or 5 times a power of ten that cuts `span` into at most `count` steps.
export function roundStep(span, count) {
  const power = 10 ** Math.floor(Math.log10(span / count));
  return power * ([1, 2, 5].find((factor) => factor * power * count >= span * (1 - 1e-9)) || 10);
}

// The multiples of `step` from low to high, with labels that tell them apart.
export function ticks(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  const size = Math.max(Math.abs(low), Math.abs(high));
  const digits = Math.max(1, Math.min(17, Math.ceil(Math.log10(size / step)) + 2));
  return Array.from({length: count}, (_, k) => (first + k) * step)
    .map((value) => ({value, label: formatNumber(value, digits)}));
}

export function clamp(value, low, high) {
  return Math.min(high, Math.max(low, value));
}
