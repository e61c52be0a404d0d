// The map of the motes and their links to their parents. Each mote is a button that chooses it.

import { byId, classes, html, offer, onClick, show, svg } from "./dom.js";
import { isWeak, STATES, statusText } from "./health.js";
import { layOut, WIDTH } from "./layout.js";
import { extent } from "./scale.js";
import { recall, remember } from "./storage.js";

/** From the least value to the greatest, growing lighter so that it reads without colour too. */
const RAMP = ["#3b2a85", "#2c6bb0", "#17a08f", "#8cc63f", "#f5c518"];

/** What the motes can be coloured by, beside the chosen query's readings. */
const MEASURES = [
  { key: "ring", title: "ring", of: (mote) => mote.ring, ends: (least, most) => [0, Math.max(most, 1)] },
  { key: "heard", title: "share heard, %", of: (mote) => mote.heard_percent, ends: (least) => [Math.min(least, 90), 100] },
  { key: "days", title: "battery, days", of: (mote) => mote.battery_days, ends: (least, most) => [0, most] },
  { key: "volts", title: "battery, V", of: (mote) => mote.voltage },
];

/** A longer label goes below its mote. */
const INNER_CHARACTERS = 3;

/** Smaller motes have no room for a label inside. */
const LEAST_LABELLED_RADIUS = 7;

/** The width of a character in a label below a mote. */
const CHARACTER_WIDTH = 6.2;

/** Where labels have no room, so many motes that need attention get one all the same. */
const MOST_CALLED_OUT = 12;

const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export class MoteMap {
  #motes = [];
  #chosenId = null;
  /** The one mote that is a stop for Tab. The arrow keys move on from it. */
  #focusedId = null;
  #places = new Map();

  /** `choose` gets a mote's id. */
  constructor(choose) {
    onClick(byId("map"), "id", (id) => choose((this.#focusedId = Number(id))));
    byId("map").onkeydown = (event) => {
      const [id, direction] = [Number(event.target.dataset.id), DIRECTIONS[event.key]];
      if (!direction && event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      if (!direction) return choose(id);
      this.#focusedId = this.#neighbour(id, direction) ?? id;
      this.draw(this.#motes, this.#chosenId);
      byId("map").querySelector('[tabindex="0"]').focus();
    };
    byId("colour").onchange = ({ target }) => {
      remember("colour", target.value);
      this.draw(this.#motes, this.#chosenId);
    };
  }

  draw(motes, chosenId) {
    [this.#motes, this.#chosenId] = [motes, chosenId];
    const hasNames = motes.some(({ name, label }) => label.length > INNER_CHARACTERS && (name || motes.length < 100));
    const { places, radius, gap, height } = layOut(motes, hasNames);
    this.#places = new Map(motes.map(({ id }, index) => [id, places[index]]));
    if (!this.#places.has(this.#focusedId)) this.#focusedId = (motes.find(({ root }) => !root) ?? motes[0])?.id;
    const { measure, shareOf, ends } = colouring(motes);
    const hasInnerLabels = !hasNames && radius >= LEAST_LABELLED_RADIUS && motes.every(({ label }) => label.length <= INNER_CHARACTERS);
    const button = (mote) => {
      const value = measure.of(mote) ?? null;
      const facts = [`mote ${mote.label}`, mote.root && "root", value !== null && mote.status !== "dead" && `${measure.title} ${value}`, statusText(mote)];
      const description = facts.filter(Boolean).join(", ");
      return glyph(mote, value === null ? null : shareOf(value), {
        transform: `translate(${this.#at(mote.id)}) scale(${radius.toFixed(2)})`,
        role: "button",
        tabindex: mote.id === this.#focusedId ? 0 : -1,
        "aria-label": description,
        "aria-pressed": mote.id === chosenId,
        "data-key": mote.id,
        "data-id": mote.id,
      }, svg("title", {}, description), hasInnerLabels && svg("text", { y: 0.33 }, mote.label));
    };
    const links = motes.filter(({ uplink, status }) => this.#places.has(uplink?.to) && status !== "dead");
    byId("map").setAttribute("viewBox", `0 0 ${WIDTH} ${motes.length ? height : 1}`);
    show(byId("map"),
      svg("g", {}, links.map((mote) => this.#link(mote, radius))),
      svg("g", {}, motes.map(button)),
      svg("g", { class: "labels", "aria-hidden": true }, !hasInnerLabels && this.#labels(radius, gap)));
    show(byId("map-legend"), motes.length > 0 && [rampLegend(measure, ends, motes), stateLegend(motes), linkLegend(links)]);
  }

  #at(id) {
    return this.#places.get(id).map((value) => value.toFixed(1)).join(" ");
  }

  #link({ id, uplink, status }, radius) {
    const style = classes("link", isWeak(uplink) && "weak", status === "silent" && "faint");
    const d = `M${this.#at(id)}L${this.#at(uplink.to)}`;
    return svg("path", { class: style, "stroke-width": Math.min(1.6, radius / 4), "data-key": id, d });
  }

  #labels(radius, gap) {
    const room = Math.floor(gap / CHARACTER_WIDTH);
    const isCalledOut = ({ id, status }) => id === this.#chosenId || status === "silent" || status === "unheard";
    const labelled = room >= 5 ? this.#motes : this.#motes.filter(isCalledOut).slice(0, MOST_CALLED_OUT);
    return labelled.map(({ id, label }) => {
      const [[x, y], characters, most] = [this.#places.get(id), [...label], room >= 5 ? room : 14];
      // Names tend to differ at their ends.
      const tail = Math.floor(most / 2);
      const text = characters.length > most ? [...characters.slice(0, most - tail - 1), "…", ...characters.slice(-tail)].join("") : label;
      const half = (Math.min(characters.length, most) * CHARACTER_WIDTH) / 2;
      return svg("text", { x: Math.min(Math.max(x, half), WIDTH - half).toFixed(1), y: (y + radius + 11).toFixed(1) }, text);
    });
  }

  #neighbour(id, [dx, dy]) {
    const [x, y] = this.#places.get(id);
    const cost = ([u, v]) => {
      const [along, across] = [(u - x) * dx + (v - y) * dy, (u - x) * dy + (v - y) * dx];
      return along > 0 ? along + 2 * Math.abs(across) : Infinity;
    };
    const nearer = (best, [id, place]) => (cost(place) < best.cost ? { id, cost: cost(place) } : best);
    return [...this.#places].reduce(nearer, { cost: Infinity }).id;
  }
}

/** The `measure` that the user has chosen, its `ends` among the motes, and where a value lies between those. */
function colouring(motes) {
  const columns = new Set(motes.flatMap(({ readings }) => Object.keys(readings)));
  const ofReading = (name) => ({ key: `reading ${name}`, title: name, of: ({ readings }) => (Object.hasOwn(readings, name) ? readings[name] : null) });
  const measures = [...MEASURES, ...[...columns].map(ofReading)];
  const measure = measures.find(({ key }) => key === recall("colour")) ?? measures[0];
  offer(byId("colour"), measures.map(({ key, title }) => [key, title]), measure.key);
  const known = extent(motes.map((mote) => measure.of(mote) ?? null));
  const ends = known[0] > known[1] ? null : (measure.ends?.(...known) ?? known);
  return { measure, ends, shareOf: (value) => (ends[1] > ends[0] ? (value - ends[0]) / (ends[1] - ends[0]) : 0.5) };
}

function colour(share) {
  const position = share * (RAMP.length - 1);
  const index = Math.min(Math.floor(position), RAMP.length - 2);
  return `color-mix(in oklab, ${RAMP[index]}, ${RAMP[index + 1]} ${Math.round(100 * (position - index))}%)`;
}

/** A mote of radius 1, coloured by its `share` of the ramp unless that is null. */
function glyph({ status, root }, share, attributes, ...children) {
  const style = classes("mote", status, root && "root", share === null ? "plain" : share > 0.6 && "pale");
  const body = status === "dead"
    ? svg("path", { class: "cross", d: "M-.6-.6.6.6M-.6.6.6-.6" })
    : svg("rect", { class: "body", x: -0.9, y: -0.9, width: 1.8, height: 1.8, rx: root ? 0.2 : 0.9 });
  return svg("g", { class: style, color: share === null ? null : colour(share), ...attributes }, svg("circle", { class: "reach", r: 1.35 }), body, children);
}

const sample = (width, viewBox, marks) => svg("svg", { width, height: 14, viewBox, "aria-hidden": true }, marks);

function rampLegend({ title, of }, ends, motes) {
  if (!ends) return html("span", {}, `${title}: not known`);
  const hasGrey = motes.some((mote) => mote.status === "up" && (of(mote) ?? null) === null);
  const steps = Array.from({ length: 20 }, (_, x) => svg("rect", { x: 4 * x, y: 2, width: 4.5, height: 10, fill: colour(x / 19) }));
  return html("span", {}, `${title} ${ends[0]}`, sample(81, "0 0 81 14", steps), `${ends[1]}${hasGrey ? "; grey has none" : ""}`);
}

function stateLegend(motes) {
  const entry = (mote, label) => html("span", {}, sample(14, "-1.1 -1.1 2.2 2.2", glyph(mote, null, {})), label);
  const present = Object.keys(STATES).filter((status) => motes.some((mote) => mote.status === status));
  return [entry({ status: "up", root: true }, "root"), present.reverse().map((status) => entry({ status }, STATES[status]))];
}

function linkLegend(links) {
  const entry = (style, label) => html("span", {}, sample(22, "0 0 22 14", svg("path", { class: style, "stroke-width": 1.6, d: "M1 7h20" })), label);
  return [links.length > 0 && entry("link", "to the parent"), links.some(({ uplink }) => isWeak(uplink)) && entry("link weak", "weak")];
}
