// All that is shown of the motes: the map, the list beside it, and the chosen one's details.

import { byId, classes, definitions, html, onClick, show } from "./dom.js";
import { counted, moment, numberOf } from "./format.js";
import { assess, isWeak, STATES, statusText } from "./health.js";
import { MoteMap } from "./map.js";
import { Sorter } from "./sorter.js";

const MOST_LISTED = 300;

/** By this time in a query, the motes have been asked again, and their duty cycles have forgotten its start. */
const SETTLED_MS = 3.25 * 3_600_000;

const urgency = ({ status }) => Object.keys(STATES).indexOf(status);
const withUnit = (value, unit = "") => ((value ?? null) === null ? "" : `${value}${unit}`);

const FIELDS = [
  { key: "mote", heading: "mote", value: (mote) => mote.label, cell: (mote) => html("button", {}, mote.label) },
  { key: "state", heading: "state", value: urgency, cell: statusText },
  { key: "heard", heading: "heard", value: (mote) => mote.heard_percent, cell: (mote) => withUnit(mote.heard_percent, "%") },
  { key: "ring", heading: "ring", value: (mote) => mote.ring, cell: (mote) => withUnit(mote.ring) },
  { key: "battery", heading: "battery", value: (mote) => mote.battery_days, cell: (mote) => withUnit(mote.battery_days, "\u00a0d") || withUnit(mote.voltage, "\u00a0V") },
];

export class Motes {
  #map = new MoteMap((id) => this.#choose(id));
  #sorter = new Sorter(byId("mote-list"), () => this.#draw());
  #motes = [];
  #chosenId = null;
  /** The places that real motes have told in rows, by their ids or names. */
  #places = new Map();

  /** `setLife(mote, live)` kills or revives a simulated one. */
  constructor(setLife) {
    onClick(byId("mote-list"), "mote", (id) => this.#choose(Number(id)));
    // The second click of a double click would undo the first.
    byId("life").onclick = ({ detail }) => detail < 2 && setLife(this.#chosen, !this.#chosen.live);
  }

  get count() {
    return this.#motes.length;
  }

  get #chosen() {
    return this.#motes.find(({ id }) => id === this.#chosenId);
  }

  /** `listed` are the motes as the API has them for the chosen `query`, which has these `rows`. */
  show(listed, { network, queries, query, rows }) {
    for (const { values } of network.simulated ? [] : rows) {
      const [x, y] = [values.x, values.y].map(numberOf);
      if (values.nodeid && x !== null && y !== null) this.#places.set(`${values.nodeid}`, { x, y });
    }
    const situation = { hasRoot: network.roots.length > 0, isRunning: query?.state === "running" };
    const place = (mote) => (mote.x === null ? { ...mote, ...this.#places.get(mote.label) } : mote);
    this.#motes = listed.map((mote) => place(assess(mote, situation)));
    const running = queries.filter(({ state }) => state === "running");
    const isSettled = running.length > 0 && running.every(({ epochs_done, epoch_ms }) => epochs_done * epoch_ms >= SETTLED_MS);
    byId("battery-caveat").hidden = isSettled || !listed.some((mote) => mote.battery_days);
    show(byId("map-hint"), hints(this.#motes, queries, query).filter(Boolean).join(" "));
    this.#draw();
  }

  /** Says why there is no map. */
  refuse(cause) {
    this.#motes = [];
    show(byId("map-hint"), `Not drawn: ${cause}.`);
    this.#draw();
  }

  #choose(id) {
    this.#chosenId = id === this.#chosenId ? null : id;
    this.#draw();
    if (this.#chosen) byId("details").scrollIntoView({ block: "nearest" });
  }

  #draw() {
    const [motes, chosen] = [this.#motes, this.#chosen];
    this.#map.draw(motes, this.#chosenId);
    show(byId("census"), census(motes));
    // A mote that misses one epoch keeps its line, or a lossy network's list would never stand still.
    const rank = (mote) => (mote.status === "missed" ? urgency({ status: "up" }) : urgency(mote));
    const listed = this.#sorter.sorted(motes.toSorted((a, b) => rank(a) - rank(b)), FIELDS).slice(0, MOST_LISTED);
    const line = (mote) => html("tr", { class: classes(mote.status, mote === chosen && "chosen"), "data-key": mote.id, "data-mote": mote.id },
      FIELDS.map(({ cell }) => html("td", {}, cell(mote))));
    show(byId("mote-list"), html("thead", {}, html("tr", {}, FIELDS.map((field) => this.#sorter.heading(field)))), html("tbody", {}, listed.map(line)));
    show(byId("listed"), motes.length > MOST_LISTED && `the first ${MOST_LISTED} of ${counted(motes.length, "mote")}`);
    byId("details").hidden = !chosen;
    if (!chosen) return;
    show(byId("details-title"), `Mote ${chosen.label}`);
    show(byId("facts"), definitions(facts(chosen, motes)));
    show(byId("life"), chosen.live ? "Kill" : "Revive");
    byId("life").hidden = chosen.live === null;
  }
}

/** How many motes are in each state. */
function census(motes) {
  const counts = Object.keys(STATES).reverse().map((status) => [motes.filter((mote) => mote.status === status).length, STATES[status]]);
  return counts.filter(([count]) => count).map((entry) => entry.join(" ")).join(", ");
}

function facts(mote, motes) {
  const link = (some) => {
    if (!some) return "";
    const name = motes.find(({ id }) => id === some.to)?.label ?? some.to;
    const quality = [withUnit(some.rssi, " dBm"), withUnit(some.etx, " transmissions a frame"), isWeak(some) && "weak"];
    return [`${name}`, ...quality].filter(Boolean).join(", ");
  };
  const time = (value) => ((value ?? null) === null ? "" : moment(value));
  return [
    ["state", statusText(mote)],
    ["id", mote.name && `${mote.id}`],
    ["last heard", time(mote.last_heard)],
    ["heard in", withUnit(mote.heard_percent, "% of recent epochs")],
    ...Object.entries(mote.readings).map(([name, value]) => [name, `${value}`]),
    ["ring", withUnit(mote.ring, mote.root ? ", a root" : "")],
    ["parent", link(mote.uplink)],
    ["fallback", link(mote.links?.find(({ role }) => role === "fallback"))],
    ["neighbours", withUnit(mote.neighbours)],
    ["radio on", withUnit(mote.duty, "%")],
    ["battery", [withUnit(mote.voltage, " V"), withUnit(mote.battery_days, " days left")].filter(Boolean).join(", ")],
    ["reboots", withUnit(mote.reboots)],
    ["last asked", time(mote.last_asked) || "not yet"],
  ];
}

function hints(motes, queries, query) {
  const isRunning = queries.some(({ state }) => state === "running");
  const isUnnamed = query?.state === "running" && query.epochs_done > 0 && motes.every(({ heard, in_answer }) => (heard ?? in_answer) === null);
  const unplaced = motes.filter(({ x }) => x === null).length;
  return [
    !isRunning && "No query is running, so the motes are shown as they were last heard.",
    isUnnamed && "The station does not know which motes were in this query's last epoch, so they are shown as they were last heard.",
    motes.length > 1 && unplaced > 0 && (unplaced >= motes.length / 2 ? "The motes' places are not known." : "Motes without a place are at the bottom."),
    motes.length > 1 && query?.epochs_done > 0 && !motes.some(({ uplink }) => uplink) && "No links are known yet; Ask fetches them.",
    motes.length > 0 && "Choose a mote to see its details.",
  ];
}
