// Numbers as people read them.

export function formatNumber(value, digits) {
  if (value === null) return "none";
  if (!Number.isFinite(value) || value === 0) return String(value);
  const rounded = Number(value.toPrecision(digits));
  const [plain, scientific] = [String(rounded), rounded.toExponential().replace("e+", "e")];
  return plain.length <= scientific.length + 2 ? plain : scientific;
}

// Digits far below the error would be noise.
export function formatWithError(value, error) {
  const power = (number) => Math.floor(Math.log10(Math.abs(number)));
  const digits = clamp(power(value) - power(error) + 2 || 0, 3, 8);
  return `${formatNumber(value, digits)} ± ${formatNumber(error, 2)}`;
}

export function formatSeconds(seconds) {
  const [amount, unit] = seconds < 1 ? [seconds * 1000, "ms"] : [seconds, "s"];
  return `${Number(amount.toPrecision(3))} ${unit}`;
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
