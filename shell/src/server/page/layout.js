// Where on the map each mote goes.

import { extent } from "./scale.js";

export const WIDTH = 400;
const LARGEST_RADIUS = 17;

/**
 * Gives the motes' `places`, their `radius`, the usual `gap` between their centres, and the map's `height`.
 * Motes that have labels below them `needRoom`.
 */
export function layOut(motes, needRoom) {
  const placed = motes.filter(({ x, y }) => x !== null && y !== null);
  return fit(placed.length > motes.length / 2 ? byPlace(motes, placed) : byRing(motes), needRoom);
}

/** The few motes that have no place go in rows below the others. */
function byPlace(motes, placed) {
  const [[left, right], [bottom, top]] = ["x", "y"].map((axis) => extent(placed.map((mote) => mote[axis])));
  const across = Math.ceil(Math.sqrt(motes.length)) + 1;
  const step = (Math.max(right - left, top - bottom) || 1) / (across - 1);
  let count = 0;
  const below = (index) => [left + step * (index % across), -bottom + step * (1 + Math.floor(index / across))];
  return motes.map(({ x, y }) => (x !== null && y !== null ? [x, -y] : below(count++)));
}

/** A circle for each ring, with each mote on its parent's side, and those without a ring outside. */
function byRing(motes) {
  if (!motes.some(({ ring }) => ring > 0)) {
    const across = Math.ceil(Math.sqrt(motes.length * 1.5));
    return motes.map((_, index) => [index % across, Math.floor(index / across)]);
  }
  const rings = [...Map.groupBy(motes, ({ ring }) => ring ?? Infinity)].sort(([a], [b]) => a - b);
  const [places, angles] = [new Map(), new Map()];
  const inward = ({ uplink }) => angles.get(uplink?.to) ?? 0;
  let radius = -1;
  for (const [, members] of rings) {
    radius = members.length > 1 ? Math.max(radius + 1, members.length / 6, 0.5) : radius + 1;
    // Each goes as near to its parent's angle as leaves room for the others.
    const room = 1 / Math.max(radius, 0.5);
    let angle = -Infinity;
    members.sort((a, b) => inward(a) - inward(b)).forEach((mote, index) => {
      const latest = inward(members[0]) + 2 * Math.PI - room * (members.length - index);
      const wanted = radius <= 1 ? (2 * Math.PI * index) / members.length : Math.min(inward(mote), latest);
      angle = Math.max(wanted, angle + room);
      angles.set(mote.id, angle);
      places.set(mote, [radius * Math.cos(angle), radius * Math.sin(angle)]);
    });
  }
  return motes.map((mote) => places.get(mote));
}

/** Scales `points` to the map, and sizes the motes to the room that each has. */
function fit(points, needRoom) {
  const [[left, right], [top, bottom]] = [0, 1].map((axis) => extent(points.map((point) => point[axis])));
  const [across, down] = points.length ? [right - left, bottom - top] : [0, 0];
  const spacing = Math.max(Math.sqrt((across * down) / points.length), Math.max(across, down) / points.length) || 1;
  const factor = Math.min(WIDTH / (Math.max(across, down) + 1.2 * spacing), ((needRoom ? 6 : 4) * LARGEST_RADIUS) / spacing);
  const nearest = ([x, y]) => extent(points.map(([u, v]) => Math.hypot(u - x, v - y) || null))[0];
  const gaps = points.filter((_, index) => index % Math.ceil(points.length / 50) === 0).map(nearest).sort((a, b) => a - b);
  const gap = factor * Math.min(spacing * 2, gaps[gaps.length >> 1] ?? spacing);
  const radius = Math.min(LARGEST_RADIUS, (needRoom ? 0.22 : 0.34) * Math.min(gap, 1.2 * factor * spacing));
  const height = Math.ceil((down + 1.2 * spacing) * factor);
  const place = ([x, y]) => [WIDTH / 2 + (x - left - across / 2) * factor, height / 2 + (y - top - down / 2) * factor];
  return { places: points.map(place), radius: Math.max(radius, 1), gap, height };
}
