// A plane's value between its nodes. Values are never blended across an interface.

// A node this near an interface, in cells, could lie on either side of its segments.
const CLEARANCE = 0.02;

function turn(a, b, c) {
  return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
}

// Whether no segment lies on the way from p to the node, or just behind it.
function isInSight(segments, p, node) {
  const stretch = 1 + CLEARANCE / Math.hypot(node[0] - p[0], node[1] - p[1]);
  const q = [p[0] + stretch * (node[0] - p[0]), p[1] + stretch * (node[1] - p[1])];
  return !segments.some(([a, b]) =>
    turn(a, b, p) * turn(a, b, q) < 0 && turn(p, q, a) * turn(p, q, b) <= 0);
}

// The nodes of cell (i, j) and of `ring` rings around it, nearest to (x, y) first.
function nodesAround({columns, rows}, x, y, i, j, ring) {
  const nodes = [];
  for (let b = Math.max(j - ring, 0); b <= Math.min(j + 1 + ring, rows - 1); b++) {
    for (let a = Math.max(i - ring, 0); a <= Math.min(i + 1 + ring, columns - 1); a++) {
      nodes.push({at: [a, b], index: b * columns + a, distance: Math.hypot(x - a, y - b)});
    }
  }
  return nodes.sort((one, other) => one.distance - other.distance);
}

// Bilinear among the corners in the point's own region, which is that of a corner in sight. With
// none in sight, as in the tip of a wedge, the nearest node of another region stands in.
function sampleCutCell(plane, segments, x, y, i, j) {
  const {values, regions} = plane;
  const corners = nodesAround(plane, x, y, i, j, 0);
  const seen = corners.filter(({at}) => isInSight(segments, [x, y], at));
  if (seen.length === 0) {
    const {index} = nodesAround(plane, x, y, i, j, 1).find((node) =>
      regions[node.index] !== regions[corners[corners.length - 1].index]) || corners[0];
    return {value: values[index], region: regions[index]};
  }
  const region = regions[seen[0].index];
  const uniform = corners.every(({index}) => regions[index] === region);
  let sum = 0;
  let total = 0;
  for (const {at, index} of uniform ? seen : corners) {
    if (regions[index] !== region) continue;
    const weight = (1 - Math.abs(x - at[0])) * (1 - Math.abs(y - at[1])) + 1e-9;
    sum += weight * values[index];
    total += weight;
  }
  return {value: sum / total, region};
}

// The value and the region at (x, y), and the value's slopes per cell where it is smooth.
export function sample(plane, x, y) {
  const {columns, values, regions, extent} = plane;
  const i = Math.min(Math.floor(x), extent[0] - 1);
  const j = Math.min(Math.floor(y), extent[1] - 1);
  const node = j * columns + i;
  if (plane.voxels) return {value: values[node], region: regions[node]};
  const segments = plane.outlines.get(node);
  if (segments) return sampleCutCell(plane, segments, x, y, i, j);
  const lowerSlope = values[node + 1] - values[node];
  const upperSlope = values[node + columns + 1] - values[node + columns];
  const lower = values[node] + (x - i) * lowerSlope;
  const rise = values[node + columns] + (x - i) * upperSlope - lower;
  return {value: lower + (y - j) * rise, region: regions[node], rise,
    run: lowerSlope + (y - j) * (upperSlope - lowerSlope)};
}
