// The ends of the colour map: the whole field's, the field's without its extremes, or as typed.
import {byId} from "./dom.js";
import {formatNumber} from "./numbers.js";

const boxes = [byId("range-low"), byId("range-high")];
const trim = byId("range-trim");

// For a new quantity, whose values may be of another size.
export function forgetTypedRange() {
  for (const box of boxes) box.value = "";
}

export function setTrimmed(trimmed) {
  trim.checked = trimmed;
}

// An empty box shows the end that it stands for. Ends that make no range are marked, and not used.
export function chosenRange(quantity) {
  const usual = trim.checked ? quantity.trimmed : quantity.whole;
  const typed = boxes.map(({value}, k) =>
    value.trim() ? Number(value.replace("−", "-")) : usual[k]);
  const span = typed[1] - typed[0];
  const valid = span > 1e-12 * Math.abs(typed[1]) && span > 1e-300 && span < Infinity;
  boxes.forEach((box, k) => {
    box.placeholder = formatNumber(usual[k], 3);
    box.setAttribute("aria-invalid", !valid && box.value !== "");
  });
  return valid ? typed : usual;
}

export function onRangeChange(listener) {
  for (const control of [...boxes, trim]) control.addEventListener("input", listener);
}
