// A result's arrays, fetched when first shown, and planes cut from them.
import {readValues} from "./npy.js";
import {traceOutlines} from "./outline.js";
import * as service from "./service.js";

export const AXIS_NAMES = "xyz";

// What can be shown of a result. `read(values, node)` takes it from its output's array.
export function quantitiesOf({grid, outputs}) {
  const dim = grid.shape.length;
  const plain = (values, node) => values[node];
  const length = (values, node) => {
    let sum = 0;
    for (let k = 0; k < dim; k++) sum += values[node * dim + k] ** 2;
    return Math.sqrt(sum);
  };
  const components = grid.shape.map((_, axis) => ({
    label: `∂u/∂${AXIS_NAMES[axis]}`,
    output: "gradient",
    read: (values, node) => values[node * dim + axis],
  }));
  return [
    {label: "u", output: "solution", read: plain},
    {label: "|∇u|", output: "gradient", read: length},
    ...components,
    {label: "region", output: "region", read: plain},
  ].filter(({output}) => outputs.includes(output));
}

export function coordinate({min, max, shape}, axis, index) {
  const t = index / (shape[axis] - 1);
  const value = min[axis] * (1 - t) + max[axis] * t;
  return Math.abs(value) < 1e-12 * (max[axis] - min[axis]) ? 0 : value;
}

export function nearestIndex({min, max, shape}, axis, value) {
  return Math.round((value - min[axis]) / (max[axis] - min[axis]) * (shape[axis] - 1));
}

export class Fields {
  constructor(id, summary) {
    this.id = id;
    this.summary = summary;
    this.arrays = new Map();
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

  // The quantity with its values and their range. A constant gets a range around it.
  async load(quantity) {
    if (this.summary.outputs.includes("region")) await this.array("region");
    const values = await this.array(quantity.output);
    let [low, high] = [Infinity, -Infinity];
    for (let node = 0; node < this.nodes; node++) {
      const value = quantity.read(values, node);
      if (value < low) low = value;
      if (value > high) high = value;
    }
    const size = Math.max(Math.abs(low), Math.abs(high));
    const margin = high - low > 1e-11 * size ? 0 : size / 2 || 1;
    return {...quantity, values, low: low - margin, high: high + margin};
  }

  // The nodes at `index` along the axis `normal`, row by row. A 2-D result is index 0 along z.
  plane({values, read}, normal, index) {
    const axes = [0, 1, 2].filter((axis) => axis !== normal);
    const [columns, rows] = axes.map((axis) => this.summary.grid.shape[axis]);
    const [across, up] = axes.map((axis) => this.strides[axis]);
    const regions = this.arrays.get("region");
    const plane = {axes, columns, rows, values: new Float64Array(columns * rows),
      regions: new Uint16Array(columns * rows)};
    for (let j = 0; j < rows; j++) {
      for (let i = 0; i < columns; i++) {
        const node = index * this.strides[normal] + i * across + j * up;
        plane.values[j * columns + i] = read(values, node);
        if (regions) plane.regions[j * columns + i] = regions[node];
      }
    }
    return {...plane, outlines: traceOutlines(plane)};
  }
}
