// The motes by place and ring, and who is in the answer. In a simulation each is a button.

import { extent } from "./chart.js";
import { byId, html, set, show, svg } from "./dom.js";
import { numberOf, coverage } from "./format.js";

/** From the root's ring to the farthest, growing lighter so that it reads without colour too. */
const RAMP = ["#3b2a85", "#2c6bb0", "#17a08f", "#8cc63f", "#f5c518"];

const WIDTH = 400;
const LARGEST_RADIUS = 17;

/** Smaller motes have no room for their ring's number. */
const LEAST_LABELLED_RADIUS = 7;

const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const STATES = { heard: "in the answer", missed: "not in the answer", unknown: "not known", dead: "dead" };

export class MoteMap {
  /** Each mote's element, its latest facts and its place, by its id. */
  #marks = new Map();
  #isSimulated = false;

  /** `setLife(id, live)` kills or revives. */
  constructor(setLife) {
    const markOf = ({ target }) => this.#isSimulated && this.#marks.get(Number(target.closest(".mote")?.dataset.id));
    const toggle = ({ mote }) => setLife(mote.id, !mote.live);
    byId("map").onclick = (event) => {
      const mark = markOf(event);
      if (!mark) return;
      this.#focus(mark);
      toggle(mark);
    };
    byId("map").onkeydown = (event) => {
      const [mark, direction] = [markOf(event), DIRECTIONS[event.key]];
      if (!mark || !(direction || event.key === "Enter" || event.key === " ")) return;
      event.preventDefault();
      if (direction) this.#focus(this.#neighbour(mark, direction) ?? mark);
      else toggle(mark);
    };
  }

  /** `rows` are the chosen query's, which on a real network are all that is known of the motes. */
  draw(listed, isSimulated, rows) {
    this.#isSimulated = isSimulated;
    const motes = isSimulated ? listed : withRows(listed, rows);
    const hasPlaces = motes.every(({ x, y }) => x !== null && y !== null);
    const { places, radius, height } = fit(hasPlaces ? motes.map(({ x, y }) => [x, -y]) : byRing(motes));
    const farthest = extent([1, ...motes.map(({ ring }) => ring)])[1];
    set(byId("map"), { viewBox: `0 0 ${WIDTH} ${height}` });
    this.#keepOnly(motes);
    motes.forEach((mote, index) => {
      const mark = Object.assign(this.#marks.get(mote.id), { mote, place: places[index] });
      paint(mark, radius, farthest, isSimulated);
    });
    show(byId("coverage"), summary(motes, isSimulated, rows.at(-1)));
    show(byId("rings"), motes.some(({ ring }) => ring > 0) && ringLegend(farthest));
    show(byId("map-legend"), stateLegend(motes));
    show(byId("map-hint"), hint(motes, isSimulated, hasPlaces));
  }

  /** Says why there is no map. */
  refuse(cause) {
    byId("map").replaceChildren();
    this.#marks.clear();
    set(byId("map"), { viewBox: `0 0 ${WIDTH} 1` });
    show(byId("map-hint"), `Not drawn: ${cause}.`);
  }

  #keepOnly(motes) {
    if (motes.length === this.#marks.size && motes.every(({ id }) => this.#marks.has(id))) return;
    this.#marks = new Map(motes.map(({ id }) => [id, { element: glyph() }]));
    byId("map").replaceChildren(...[...this.#marks.values()].map(({ element }) => element));
    // One mote at a time is a stop for Tab, and the arrow keys move on from it.
    const first = motes.find(({ root }) => !root) ?? motes[0];
    if (this.#isSimulated && first) this.#marks.get(first.id).element.tabIndex = 0;
  }

  #focus({ element }) {
    byId("map").querySelector('[tabindex="0"]')?.setAttribute("tabindex", -1);
    element.tabIndex = 0;
    element.focus();
  }

  #neighbour({ place: [x, y] }, [dx, dy]) {
    const cost = ({ place }) => {
      const [along, across] = [(place[0] - x) * dx + (place[1] - y) * dy, (place[0] - x) * dy + (place[1] - y) * dx];
      return along > 0 ? along + 2 * Math.abs(across) : Infinity;
    };
    return [...this.#marks.values()].reduce((best, mark) => (cost(mark) < (best ? cost(best) : Infinity) ? mark : best), null);
  }
}

/** Adds what the latest rows with a `nodeid` say: who answered, and any `depth`, `x` and `y`. */
function withRows(listed, rows) {
  const motes = new Map(listed.map((mote) => [mote.id, { ...mote }]));
  const named = rows.filter(({ values }) => numberOf(values.nodeid) !== null);
  if (named.length) motes.forEach((mote) => (mote.in_answer = false));
  for (const { epoch, values } of named) {
    const id = +values.nodeid;
    const old = motes.get(id) ?? { id, name: null, root: false, live: null, ring: null };
    const [ring, x, y] = [values.depth, values.x, values.y].map(numberOf);
    motes.set(id, { ...old, ring: ring ?? old.ring, x, y, in_answer: epoch === rows.at(-1).epoch });
  }
  return [...motes.values()];
}

/** Places for motes that have none: a circle for each ring, and those without one outside. */
function byRing(motes) {
  const rings = [...Map.groupBy(motes, ({ ring }) => ring ?? Infinity)].sort(([a], [b]) => a - b);
  if (!motes.some(({ ring }) => ring > 0)) {
    const across = Math.ceil(Math.sqrt(motes.length * 1.5));
    return motes.map((_, index) => [index % across, Math.floor(index / across)]);
  }
  const places = new Map();
  let radius = -1;
  for (const [, members] of rings) {
    radius = members.length > 1 ? Math.max(radius + 1, members.length / 6, 0.5) : radius + 1;
    members.forEach((mote, index) => {
      const angle = (2 * Math.PI * index) / members.length;
      places.set(mote, [radius * Math.cos(angle), radius * Math.sin(angle)]);
    });
  }
  return motes.map((mote) => places.get(mote));
}

/** Scales `points` to the map, and sizes the motes to the room that each has. */
function fit(points) {
  const [[left, right], [top, bottom]] = [0, 1].map((axis) => extent(points.map((point) => point[axis])));
  const [across, down] = points.length ? [right - left, bottom - top] : [0, 0];
  const spacing = Math.max(Math.sqrt((across * down) / points.length), Math.max(across, down) / points.length) || 1;
  const factor = Math.min(WIDTH / (Math.max(across, down) + 1.2 * spacing), (3 * LARGEST_RADIUS) / spacing);
  const nearest = ([x, y]) => extent(points.map(([u, v]) => Math.hypot(u - x, v - y) || null))[0];
  const gaps = points.filter((_, index) => index % Math.ceil(points.length / 50) === 0).map(nearest).sort((a, b) => a - b);
  const radius = Math.min(LARGEST_RADIUS, 0.38 * factor * Math.min(spacing * 1.2, gaps[gaps.length >> 1] ?? spacing));
  const height = Math.ceil((down + 1.2 * spacing) * factor);
  const place = ([x, y]) => [WIDTH / 2 + (x - left - across / 2) * factor, height / 2 + (y - top - down / 2) * factor];
  return { places: points.map(place), radius: Math.max(radius, 1), height };
}

/** A mote of radius 1. */
function glyph() {
  return svg("g", {},
    svg("title", {}),
    svg("circle", { class: "reach", r: 1.3 }),
    svg("rect", { class: "body", x: -0.9, y: -0.9, width: 1.8, height: 1.8, rx: 0.9 }),
    svg("path", { class: "cross", d: "M-.6-.6.6.6M-.6.6.6-.6" }),
    svg("text", { y: 0.4 }));
}

function stateOf({ live, in_answer }) {
  if (live === false) return "dead";
  return in_answer === null ? "unknown" : in_answer ? "heard" : "missed";
}

function paint({ element, mote, place }, radius, farthest, isButton) {
  const { id, name, ring, root } = mote;
  const [title, , body, , label] = element.children;
  const [state, share] = [stateOf(mote), ring / farthest];
  const facts = [`mote ${name ?? id}`, root && "root", ring !== null && state !== "dead" && `ring ${ring}`, state !== "unknown" && STATES[state]];
  const description = facts.filter(Boolean).join(", ");
  set(element, {
    class: ["mote", state, root && "root", share > 0.6 && "pale"].filter(Boolean).join(" "),
    transform: `translate(${place.map((value) => value.toFixed(1))}) scale(${radius.toFixed(2)})`,
    role: isButton ? "button" : "img",
    "aria-label": description,
    "data-id": id,
  });
  element.style.color = ring === null ? "" : colour(share);
  set(body, { rx: root ? 0.2 : 0.9 });
  title.textContent = description;
  label.textContent = radius >= LEAST_LABELLED_RADIUS ? (ring ?? "") : "";
}

function colour(share) {
  const position = share * (RAMP.length - 1);
  const index = Math.min(Math.floor(position), RAMP.length - 2);
  return `color-mix(in oklab, ${RAMP[index]}, ${RAMP[index + 1]} ${Math.round(100 * (position - index))}%)`;
}

function ringLegend(farthest) {
  const ramp = html("span", { class: "ramp" });
  ramp.style.background = `linear-gradient(to right in oklab, ${RAMP})`;
  return html("span", {}, "ring 0", ramp, `${farthest}`);
}

function stateLegend(motes) {
  const states = new Set(motes.map(stateOf));
  const entry = (classes, label) => {
    const mark = glyph();
    set(mark, { class: `mote ${classes}` });
    if (classes === "root") set(mark.querySelector(".body"), { rx: 0.2 });
    return html("span", {}, svg("svg", { width: 14, height: 14, viewBox: "-1.1 -1.1 2.2 2.2", "aria-hidden": true }, mark), label);
  };
  const isKnown = states.has("heard") || states.has("missed");
  const shown = Object.keys(STATES).filter((state) => states.has(state) || (isKnown && state === "missed"));
  return [entry("root", "root"), shown.filter((state) => state !== "unknown").map((state) => entry(state, STATES[state]))];
}

function summary(motes, isSimulated, row) {
  const count = (state) => motes.filter((mote) => stateOf(mote) === state).length;
  if (!isSimulated) return row?.motes ? `${coverage(row.motes)} heard` : "";
  const live = motes.length - count("dead");
  return count("unknown") ? `${live} live` : `${count("heard")} of ${live} in the answer`;
}

function hint(motes, isSimulated, hasPlaces) {
  const layout = hasPlaces || motes.length < 2 ? "" : " The motes' places are not known.";
  if (isSimulated) return `Click a mote to kill or revive it, or use the arrow keys and Enter.${layout}`;
  return `A station knows a real mote only by its rows: select nodeid and depth, and x and y if it has them.${layout}`;
}
