// All that is shown of the chosen query, but for the map.

import { follow } from "./api.js";
import { chartLegend, charts, seriesOf } from "./chart.js";
import { byId, html, offer, onClick, planLines, show } from "./dom.js";
import { counted, coverage, duration } from "./format.js";
import { RowTable } from "./table.js";

const KEPT_EPOCHS = 300;
const KEPT_ROWS = 10_000;

/** Rows that come faster than this are drawn together. */
const REDRAW_MS = 150;

export class Results {
  /** As the API describes it, or undefined. */
  query;
  rows = [];
  /** When the server that has it began. */
  #started;
  #stream = new AbortController();
  #redraw = null;
  #table = new RowTable();
  /** The label of the line that stands out, if any. */
  #picked = null;

  /** `onDraw` is called after new rows have been drawn. */
  constructor(onDraw) {
    this.onDraw = onDraw;
    addEventListener("resize", () => this.#drawSoon());
    onClick(byId("charts"), "line", (label) => this.#pick(label !== this.#picked && label));
    byId("line").onchange = ({ target }) => this.#pick(target.value);
  }

  /** Shows `query`, which is another or the same one brought up to date. */
  show(query, network) {
    // A server without a history counts from 1 again when it restarts.
    const isSame = query?.id === this.query?.id && network.started === this.#started;
    const isChanged = !isSame || !query || query.state !== this.query.state;
    const isQuiet = query?.rows === this.query?.rows && query?.epochs_done !== this.query?.epochs_done;
    [this.query, this.#started] = [query, network.started];
    if (!isSame) this.#restart();
    show(byId("answers-title"), query ? `Answers of query ${query.id}` : "Answers");
    show(byId("notes"), query && notesOn(query, network).map((note) => html("li", {}, note)));
    show(byId("heard"), query && attendance(query));
    const dropped = query?.rows_dropped;
    show(byId("dropped"), dropped > 0 && `The first ${counted(dropped, "row")} of ${query.rows.toLocaleString("en")} are gone, so the CSV lacks them. ${whyGone(network)}`);
    show(byId("plan"), planLines(query?.plan ?? []));
    byId("rows").hidden = byId("planning").hidden = !query;
    if (isChanged || isQuiet) this.#draw();
  }

  #restart() {
    this.#stream.abort();
    [this.#stream, this.rows] = [new AbortController(), []];
    this.#picked = null;
    this.#table.reset();
    if (!this.query) return;
    const rowsAnEpoch = Math.max(1, Math.ceil(this.query.rows / (this.query.epochs_done || 1)));
    const { rows } = this;
    follow(this.query.id, this.query.rows ? Math.min(KEPT_ROWS, KEPT_EPOCHS * rowsAnEpoch) : KEPT_ROWS, this.#stream.signal, (row) => {
      rows.push(row);
      this.#drawSoon();
    });
  }

  #drawSoon() {
    this.#redraw ??= setTimeout(() => {
      this.#redraw = null;
      this.#draw();
      this.onDraw();
    }, REDRAW_MS);
  }

  #draw() {
    const { query, rows } = this;
    // BACKFILL brings rows after those of later epochs.
    rows.sort((a, b) => a.epoch - b.epoch);
    const epochs = [...new Set(rows.map(({ epoch }) => epoch))];
    const oldest = epochs.at(-KEPT_EPOCHS) ?? 0;
    rows.splice(0, Math.max(rows.length - KEPT_ROWS, rows.findIndex(({ epoch }) => epoch >= oldest)));
    const series = query ? seriesOf(query, rows) : [];
    const figures = query ? charts(query, series, this.#picked, byId("charts").clientWidth) : [];
    show(byId("charts"), figures.length ? figures : html("p", {}, whyNoChart(query, rows)));
    show(byId("chart-legend"), chartLegend(byId("charts")));
    offer(byId("line"), [["", "All lines"], ...series.map(([label]) => [label, label])], this.#picked);
    byId("line").hidden = series.length < 2;
    this.#table.show(query?.columns ?? [], rows);
    byId("download").disabled = !rows.length;
  }

  #pick(label) {
    this.#picked = label || null;
    this.#draw();
  }
}

export const whyGone = ({ history }) => (history ? "--keep has deleted them." : "A server with --history keeps them all.");

/** The latest notes of a query, and what the station has said of it, such as which rows never came. */
function notesOn({ id, notes }, network) {
  const prefix = `query ${id}: `;
  const others = network.notes.filter(({ text }) => text.startsWith(prefix)).map(({ text }) => text.slice(prefix.length));
  return [...notes.slice(-2), ...others.slice(-1)];
}

/** Who was in the query's latest epoch. */
function attendance({ motes, epochs_done }) {
  if (!motes) return "";
  const estimate = motes.estimated ? " (an estimate)" : "";
  return `epoch ${epochs_done - 1}: ${motes.heard === null ? "no root answered" : `${coverage(motes)} motes heard${estimate}`}`;
}

function whyNoChart(query, rows) {
  if (!query) return "Run a query, and its answers appear here.";
  if (rows.length) return "These rows have no numbers to draw; the table shows them.";
  const { state, sql, motes, epochs_done, epoch_ms } = query;
  if (state === "starting") return "Waiting for the motes to listen…";
  if (query.rows && query.rows === query.rows_dropped) return "Its rows are no longer kept.";
  if (query.rows) return state === "running" ? "Fetching the rows…" : "No rows have come from the server.";
  if (!epochs_done) return state === "running" ? `Waiting for the first epoch, which takes ${duration(epoch_ms)}.` : "There are no rows.";
  const epochs = counted(epochs_done, "epoch");
  if (motes && !motes.heard) return `No row in ${epochs}, and no mote was heard in the last.`;
  if (query.alert) return `The alert has not changed in ${epochs}.`;
  if (/\binto\b/i.test(sql)) return "The motes log this query's rows, and send none.";
  return /\b(where|having)\b/i.test(sql) ? `No mote or group has passed the conditions in ${epochs}.` : `No row in ${epochs}.`;
}
