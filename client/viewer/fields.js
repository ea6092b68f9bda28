// A result's arrays, fetched when first shown, and planes cut from them.
import {AXIS_NAMES, cellCount, coordinate} from "./grid.js";
import {readValues} from "./npy.js";
import {cutSurface, outlineRegions} from "./outline.js";
import * as service from "./service.js";

const TRIMMED_SHARE = 0.01; // of the nodes, at each end of a trimmed range
const TRIM_SAMPLES = 50021; // a prime, so that they do not fall in step with the rows

function vectorQuantities(output, dim, lengthLabel, componentLabel) {
  const length = (values, node) => {
    let sum = 0;
    for (let k = 0; k < dim; k++) sum += values[node * dim + k] ** 2;
    return Math.sqrt(sum);
  };
  const components = [...AXIS_NAMES.slice(0, dim)].map((name, axis) =>
    ({label: componentLabel(name), output, isComponent: true,
      read: (values, node) => values[node * dim + axis]}));
  return [{label: lengthLabel, output, read: length}, ...components];
}

// What can be shown of a result. `read(values, node)` takes it from its output's array.
export function quantitiesOf({grid, outputs, labels}) {
  const dim = grid.shape.length;
  const plain = (values, node) => values[node];
  return [
    {label: "u", output: "solution", read: plain},
    ...vectorQuantities("gradient", dim, "|∇u|", (axis) => `∂u/∂${axis}`),
    ...vectorQuantities("flux", dim, "|β∇u|", (axis) => `(β∇u)${axis}`),
    labels ? {label: "label", output: "region", read: (values, node) => labels[values[node]]}
      : {label: "region", output: "region", read: plain},
  ].filter(({output}) => outputs.includes(output));
}

// A constant gets a range around it, and so does a field with no values.
export function openRange(low, high) {
  if (!(low <= high)) return [-1, 1];
  const size = Math.max(Math.abs(low), Math.abs(high));
  const margin = high - low > 1e-11 * size ? 0 : size / 2 || 1;
  return [low - margin, high + margin];
}

function wholeRange(read, nodes) {
  let [low, high] = [Infinity, -Infinity];
  for (let node = 0; node < nodes; node++) {
    const value = read(node);
    if (value < low && value > -Infinity) low = value;
    if (value > high && value < Infinity) high = value;
  }
  return openRange(low, high);
}

// Without the extremes, which beside a charge or a corner would take up all the colours.
function trimmedRange(read, nodes) {
  const count = Math.min(nodes, TRIM_SAMPLES);
  const sorted = Float64Array.from({length: count}, (_, k) => read(Math.floor(k * nodes / count)))
    .filter(Number.isFinite).sort();
  const cut = Math.floor(TRIMMED_SHARE * sorted.length);
  return openRange(sorted[cut], sorted[sorted.length - 1 - cut]);
}

export class Fields {
  constructor(id, summary) {
    this.id = id;
    this.summary = summary;
    this.arrays = new Map();
    this.surface = null;
    this.strides = [0, 0, 0];
    this.nodes = 1;
    for (const name of [...summary.array_axes].reverse()) {
      const axis = AXIS_NAMES.indexOf(name);
      this.strides[axis] = this.nodes;
      this.nodes *= summary.grid.shape[axis];
    }
  }

  async array(output) {
    if (!this.arrays.has(output)) {
      const reply = await service.result(this.id, {format: "npy", field: output});
      this.arrays.set(output, readValues(await reply.arrayBuffer()));
    }
    return this.arrays.get(output);
  }

  // The quantity with its values and their ranges.
  async load(quantity) {
    const {outputs} = this.summary;
    if (outputs.includes("region")) await this.array("region");
    if (outputs.includes("surface") && !this.surface) {
      this.surface = (await service.bundle(this.id, "surface")).arrays;
    }
    const values = await this.array(quantity.output);
    const read = (node) => quantity.read(values, node);
    const unit = quantity.output === "solution" && (this.summary.units || {}).solution;
    const title = unit ? `${quantity.label} (${unit})` : quantity.label;
    return {...quantity, title, values, whole: wholeRange(read, this.nodes),
      trimmed: trimmedRange(read, this.nodes)};
  }

  outlines(plane, normal, index) {
    const {grid} = this.summary;
    if (grid.voxels) return new Map();
    if (!this.surface) return outlineRegions(plane);
    const level = grid.shape.length === 3 ? coordinate(grid, normal, index) : 0;
    return cutSurface(plane, grid, this.surface, normal, level);
  }

  // The nodes at `index` along the axis `normal`, row by row. A 2-D result is index 0 along z.
  // Places in a plane are counted in cells, from 0 to its `extent`.
  plane({values, read}, normal, index) {
    const {grid} = this.summary;
    const axes = [0, 1, 2].filter((axis) => axis !== normal);
    const [columns, rows] = axes.map((axis) => grid.shape[axis]);
    const [across, up] = axes.map((axis) => this.strides[axis]);
    const regions = this.arrays.get("region");
    const plane = {axes, columns, rows, voxels: grid.voxels,
      extent: axes.map((axis) => cellCount(grid, axis)),
      values: new Float64Array(columns * rows), regions: new Uint16Array(columns * rows)};
    for (let j = 0; j < rows; j++) {
      for (let i = 0; i < columns; i++) {
        const node = index * this.strides[normal] + i * across + j * up;
        plane.values[j * columns + i] = read(values, node);
        if (regions) plane.regions[j * columns + i] = regions[node];
      }
    }
    return {...plane, outlines: this.outlines(plane, normal, index)};
  }
}
