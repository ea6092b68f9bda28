// Interface outlines from the region of each node of a plane, in units of cells.
//
// An outline crosses every grid edge whose ends lie in different regions. Each crossing starts at
// its edge's middle and slides along it towards a smoothed curve, so no node changes side.
import {clamp} from "./numbers.js";

const ROUNDS = 4;
const BLUR_PASSES = 14;
const NODE_CLEARANCE = 0.02;

// Pairs of crossings, from a cell's corner regions and edge crossings, both anticlockwise from
// the lower left. Where three regions meet, all crossings join in the middle.
function joinCrossings(corners, crossings, middle) {
  const present = crossings.filter(Boolean);
  const [bottom, right, top, left] = crossings;
  if (present.length === 2) return [present];
  const rising = corners[0] === corners[2];
  const falling = corners[1] === corners[3];
  if (rising && (!falling || corners[0] < corners[1])) return [[bottom, right], [top, left]];
  if (falling) return [[left, bottom], [right, top]];
  return present.map((crossing) => [crossing, middle]);
}

function newPoint(x, y, axis) {
  return {at: [x, y], axis, low: Math.floor(axis === 0 ? x : y), links: []};
}

// Averages one coordinate along the curves. Ends and junctions stay.
function blur(points, values) {
  let from = values;
  for (let pass = 0; pass < BLUR_PASSES; pass++) {
    const last = from;
    from = last.map((value, k) => {
      const {links} = points[k];
      return links.length === 2 ? (2 * value + last[links[0]] + last[links[1]]) / 4 : value;
    });
  }
  return from;
}

// Blurring shrinks a curve. Adding back the blurred difference undoes that to leading order.
function smooth(points, axis) {
  const values = Float64Array.from(points, ({at}) => at[axis]);
  const once = blur(points, values);
  const lost = blur(points, values.map((value, k) => value - once[k]));
  return once.map((value, k) => value + lost[k]);
}

function relax(points) {
  const curve = [smooth(points, 0), smooth(points, 1)];
  points.forEach(({at, axis, low, links}, k) => {
    if (links.length !== 2) return;
    const [along, across] = [curve[axis], curve[1 - axis]];
    const slope = (along[links[1]] - along[links[0]]) / (across[links[1]] - across[links[0]]);
    const met = along[k] + clamp(slope || 0, -4, 4) * (at[1 - axis] - across[k]);
    at[axis] = clamp(met, low + NODE_CLEARANCE, low + 1 - NODE_CLEARANCE);
  });
}

// A map from each cut cell, named by its lower left node, to its segments [[x, y], [x, y]].
export function traceOutlines({columns, rows, regions}) {
  const points = [];
  const onEdge = new Map();
  const crossing = (i, j, axis) => {
    const node = j * columns + i;
    if (regions[node] === regions[node + (axis === 0 ? 1 : columns)]) return null;
    const edge = 2 * node + axis;
    if (!onEdge.has(edge)) onEdge.set(edge, newPoint(i + (1 - axis) / 2, j + axis / 2, axis));
    return onEdge.get(edge);
  };
  const indexOf = (point) => {
    if (point.index === undefined) point.index = points.push(point) - 1;
    return point.index;
  };
  const cells = new Map();
  for (let j = 0; j + 1 < rows; j++) {
    for (let i = 0; i + 1 < columns; i++) {
      const node = j * columns + i;
      const [a, b] = [regions[node], regions[node + 1]];
      const [c, d] = [regions[node + columns + 1], regions[node + columns]];
      if (a === b && b === c && c === d) continue;
      const edges = [crossing(i, j, 0), crossing(i + 1, j, 1), crossing(i, j + 1, 0),
        crossing(i, j, 1)];
      const pairs = joinCrossings([a, b, c, d], edges, newPoint(i + 0.5, j + 0.5, 0));
      for (const [from, to] of pairs) {
        from.links.push(indexOf(to));
        to.links.push(indexOf(from));
      }
      cells.set(node, pairs.map(([from, to]) => [from.at, to.at]));
    }
  }
  for (let round = 0; round < ROUNDS; round++) relax(points);
  return cells;
}

function turn(a, b, c) {
  return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
}

export function separates(segments, p, q) {
  return segments.some(([a, b]) =>
    turn(a, b, p) * turn(a, b, q) < 0 && turn(p, q, a) * turn(p, q, b) <= 0);
}
