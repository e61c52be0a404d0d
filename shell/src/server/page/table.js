// The latest rows as a table, the newest epoch first.

import { html } from "./dom.js";
import { interval, text, coverage } from "./format.js";

export const MOST_ROWS = 200;

/** The truth of a SAMPLE is every reading. */
const MOST_CHARACTERS = 200;

export function table(columns, all) {
  const rows = all.toSorted((a, b) => b.epoch - a.epoch).slice(0, MOST_ROWS);
  if (!rows.length) return [];
  const any = (test) => rows.some(test);
  const fields = [
    { heading: "epoch", cell: (row) => `${row.epoch}` },
    any((row) => row.time) && { heading: "time", cell: (row) => row.time ?? "", isAside: true },
    any((row) => row.alert) && { heading: `alert ${rows[0].alert.name}`, cell: ({ alert }) => [alert.state, alert.subject].filter(Boolean).join(": ") },
    columns.map(({ name, exact, key }) => [
      { heading: name, cell: (row) => text(row.values[name]) },
      !exact && { heading: "95% interval", cell: (row) => (row.values[name] ? interval(row.bounds[name]) : ""), isAside: true },
      !key && any((row) => row.truth) && { heading: "truth, all motes", cell: (row) => (row.truth ? text(row.truth[name]) : ""), isAside: true },
    ]),
    any((row) => row.motes) && { heading: "motes heard", cell: (row) => (row.motes ? coverage(row.motes) : "") },
    any((row) => row.late) && { heading: "late", cell: (row) => (row.late ? "yes" : "") },
    any((row) => row.partial) && { heading: "epoch whole", cell: (row) => (row.partial ? "no" : "yes") },
  ].flat(2).filter(Boolean);
  const cell = (tag, { isAside }, content) =>
    html(tag, isAside ? { class: "aside" } : {}, content.length > MOST_CHARACTERS ? `${content.slice(0, MOST_CHARACTERS)}…` : content);
  return [
    html("thead", {}, html("tr", {}, fields.map((field) => cell("th", field, field.heading)))),
    html("tbody", {}, rows.map((row) => html("tr", {}, fields.map((field) => cell("td", field, field.cell(row)))))),
  ];
}
