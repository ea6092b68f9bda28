// Reads NumPy's .npy format, and the daemon's bundles.
import {nodeCount} from "./grid.js";

const ARRAY_TYPES = {"<f8": Float64Array, "<u2": Uint16Array, "<u4": Uint32Array};

// The type, shape and start of the data, from a file's first bytes. Null if it is no .npy.
export function readHeader(buffer) {
  const decode = (start, end) => new TextDecoder("latin1").decode(buffer.slice(start, end));
  if (buffer.byteLength < 12 || decode(1, 6) !== "NUMPY") return null;
  const view = new DataView(buffer);
  const offset = view.getUint8(6) === 1 ? 10 + view.getUint16(8, true)
    : 12 + view.getUint32(8, true);
  const text = decode(10, offset);
  const type = /'descr':\s*'([^']*)'/.exec(text);
  const shape = /'shape':\s*\(([^)]*)\)/.exec(text);
  if (!type || !shape) return null;
  return {type: type[1], shape: (shape[1].match(/\d+/g) || []).map(Number), offset};
}

// The values of an array that the daemon wrote, without a copy.
export function readValues(buffer) {
  const {type, offset} = readHeader(buffer);
  return new ARRAY_TYPES[type](buffer, offset);
}

// A bundle's summary, and its arrays by name as {shape, values}.
export function readBundle(buffer) {
  const start = new Uint8Array(buffer).indexOf("\n".charCodeAt(0)) + 1;
  const {arrays, ...summary} = JSON.parse(new TextDecoder().decode(buffer.slice(0, start)));
  return {summary, arrays: Object.fromEntries(arrays.map(({name, dtype, shape, offset}) =>
    [name, {shape, values: new ARRAY_TYPES[dtype](buffer, start + offset, nodeCount(shape))}]))};
}
