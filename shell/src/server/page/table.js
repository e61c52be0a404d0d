// The latest rows as a table, the newest epoch first unless it is sorted.

import { byId, classes, html, show } from "./dom.js";
import { counted, coverage, interval, numberOf, text } from "./format.js";
import { Sorter } from "./sorter.js";

const MOST_ROWS = 200;

/** The truth of a SAMPLE is every reading. */
const MOST_CHARACTERS = 2000;

/** A cell may be cut short beyond this, and then has its text as a tooltip. */
const SHORT_CHARACTERS = 12;

const narrow = matchMedia("(max-width: 700px)");

export class RowTable {
  #sorter = new Sorter(byId("table"), () => this.#draw());
  #columns = [];
  #rows = [];
  /** The rows that it shows while it is paused. */
  #paused = null;

  constructor() {
    byId("pause").onclick = () => {
      this.#paused = this.#paused ? null : [...this.#rows];
      this.#draw();
    };
  }

  /** Forgets how the last query's rows were shown. */
  reset() {
    this.#sorter.reset();
    this.#paused = null;
  }

  show(columns, rows) {
    [this.#columns, this.#rows] = [columns, rows];
    byId("table").style.setProperty("--columns", Math.max(columns.length, 2));
    this.#draw();
  }

  #draw() {
    const all = (this.#paused ?? this.#rows).toSorted((a, b) => b.epoch - a.epoch);
    const fields = fieldsOf(this.#columns, all);
    const rows = this.#sorter.sorted(all, fields).slice(0, MOST_ROWS);
    const head = html("tr", {}, fields.map((field) => this.#sorter.heading(field, { class: classes(field.isAside && "aside") })));
    const body = rows.map((row) => html("tr", {}, fields.map((field) => cell(field, row))));
    show(byId("table"), rows.length > 0 && [html("thead", {}, head), html("tbody", {}, body)]);
    const extent = this.#sorter.isSorting ? `${rows.length} of the latest ${counted(all.length, "row")}` : all.length > MOST_ROWS && `the latest ${MOST_ROWS}`;
    show(byId("rows-shown"), [this.#paused && "paused", extent].filter(Boolean).join("; "));
    show(byId("pause"), this.#paused ? "Resume" : "Pause");
  }
}

/** In a narrow window the query's own columns come before all that is shown beside them. */
function fieldsOf(columns, rows) {
  const any = (name) => rows.find((row) => row[name])?.[name];
  const field = (heading, cell, more) => ({ key: heading, heading, cell, value: cell, ...more });
  const ofValues = (part, name) => ({
    key: `${part} ${name}`,
    value: (row) => numberOf(row[part]?.[name]) ?? (row[part]?.[name] ? text(row[part][name]) : null),
  });
  const width = (ends) => ends && numberOf(ends[1]) - numberOf(ends[0]);
  const fields = [
    field("epoch", (row) => `${row.epoch}`),
    any("time") && field("time", (row) => row.time ?? "", { isAside: true }),
    any("alert") && field(`alert ${any("alert").name}`, ({ alert }) => [alert.state, alert.subject].filter(Boolean).join(": ")),
    columns.map(({ name, exact, key }) => {
      const of = narrow.matches ? `${name}: ` : "";
      const bounds = { key: `bounds ${name}`, value: (row) => width(row.bounds[name]), isAside: true };
      const truth = { ...ofValues("truth", name), isAside: true };
      return [
        field(name, (row) => text(row.values[name]), { ...ofValues("values", name), isKey: key }),
        !exact && field(`${of}95% interval`, (row) => (row.values[name] ? interval(row.bounds[name]) : ""), bounds),
        !key && any("truth") && field(`${of}truth, all motes`, (row) => (row.truth ? text(row.truth[name]) : ""), truth),
      ];
    }),
    any("motes") && field("motes heard", (row) => (row.motes ? coverage(row.motes) : ""), { value: (row) => row.motes?.heard }),
    any("late") && field("late", (row) => (row.late ? "yes" : "")),
    any("partial") && field("epoch whole", (row) => (row.partial ? "no" : "yes")),
  ].flat(2).filter(Boolean);
  return narrow.matches ? fields.toSorted((a, b) => Boolean(a.isAside) - Boolean(b.isAside)) : fields;
}

function cell({ cell, isAside, isKey }, row) {
  const whole = cell(row);
  const content = whole.length > MOST_CHARACTERS ? `${whole.slice(0, MOST_CHARACTERS)}…` : whole;
  const title = content.length > SHORT_CHARACTERS ? content : null;
  return html("td", { class: classes(isAside && "aside", isKey && "key"), title }, html("span", {}, content));
}
