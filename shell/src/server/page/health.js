// How a mote stands, from what the API tells of it.

import { moment } from "./format.js";

/** What each state is called, those that need attention first. */
export const STATES = {
  dead: "killed",
  silent: "silent",
  unheard: "never heard",
  missed: "not in the last epoch",
  unknown: "not known",
  up: "up",
};

/** A link is weak if it takes so many transmissions for one acknowledgement, or is so faint, in dBm. */
const WEAK_ETX = 2;
const WEAK_RSSI = -85;

export const isWeak = (link) => Boolean(link) && (link.etx >= WEAK_ETX || (link.rssi ?? 0) <= WEAK_RSSI);

/**
 * The mote with its `label`, its `status` among the states above, and its `ring` and `uplink`.
 * `isRunning` tells whether the query whose latest epoch it comes with goes on.
 */
export function assess(mote, { hasRoot, isRunning }) {
  const told = mote.links?.find(({ role }) => role === "parent");
  // A simulation shows each epoch's parents, which may be newer than those that the motes have told.
  const to = mote.in_answer === null ? told?.to : mote.parent_id;
  return {
    ...mote,
    label: mote.name ?? `${mote.id}`,
    status: statusOf(mote, hasRoot, isRunning),
    root: mote.root || (!hasRoot && mote.depth === 0),
    ring: mote.ring ?? mote.depth ?? null,
    uplink: to === null || to === undefined ? null : told?.to === to ? told : { to, rssi: null, etx: null },
  };
}

function statusOf({ live, state, heard_percent, heard, in_answer }, hasRoot, isRunning) {
  if (live === false) return "dead";
  // The station tracks a mote only by plans that name their motes. A simulation shows the others too.
  const isTracked = (heard_percent ?? null) !== null;
  if (heard === null && in_answer !== null && (isRunning || !isTracked)) return in_answer ? "up" : "missed";
  if (state === "silent") return "silent";
  if (state !== "up") return isTracked ? "unheard" : "unknown";
  if (!hasRoot) return "unknown";
  return isRunning && heard === false ? "missed" : "up";
}

export function statusText({ status, last_heard }) {
  return status === "silent" ? `silent since ${moment(last_heard)}` : STATES[status];
}
