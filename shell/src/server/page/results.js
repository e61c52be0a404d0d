// All that is shown of the chosen query, but for the map.

import { follow } from "./api.js";
import { chartLegend, charts } from "./chart.js";
import { byId, html, planLines, show } from "./dom.js";
import { duration } from "./format.js";
import { MOST_ROWS, table } from "./table.js";

const KEPT_EPOCHS = 300;
const KEPT_ROWS = 10_000;

/** Rows that come faster than this are drawn together. */
const REDRAW_MS = 150;

export class Results {
  /** As the API describes it, or undefined. */
  query;
  rows = [];
  #stream = new AbortController();
  #redraw = null;

  /** `onDraw` is called after new rows have been drawn. */
  constructor(onDraw) {
    this.onDraw = onDraw;
    addEventListener("resize", () => this.#drawSoon());
  }

  /** Shows `query`, which is another or the same one brought up to date. */
  show(query) {
    // A server without a history counts from 1 again when it restarts.
    const isSame = query?.id === this.query?.id && query?.sql === this.query?.sql && !(query?.rows < this.query?.rows);
    const isChanged = !isSame || !query || query.state !== this.query.state;
    const isQuiet = query?.rows === this.query?.rows && query?.epochs_done !== this.query?.epochs_done;
    // After a restart, one that had failed may run.
    const isReopened = isChanged && this.query?.state === "failed";
    this.query = query;
    if (!isSame || isReopened) this.#restart();
    show(byId("answers-title"), query ? `Answers of query ${query.id}` : "Answers");
    show(byId("notes"), query?.notes.slice(-2).map((note) => html("li", {}, note)));
    show(byId("plan"), planLines(query?.plan ?? []));
    byId("rows").hidden = byId("planning").hidden = !query;
    if (isChanged || isQuiet) this.#draw();
  }

  #restart() {
    this.#stream.abort();
    [this.#stream, this.rows] = [new AbortController(), []];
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
    const figures = query ? charts(query, rows, byId("charts").clientWidth) : [];
    show(byId("charts"), figures.length ? figures : html("p", {}, this.#whyNoChart()));
    show(byId("chart-legend"), chartLegend(byId("charts")));
    show(byId("table"), table(query?.columns ?? [], rows));
    show(byId("rows-shown"), rows.length > MOST_ROWS ? `the latest ${MOST_ROWS}` : "");
    byId("download").disabled = !rows.length;
  }

  #whyNoChart() {
    if (!this.query) return "Run a query, and its answers appear here.";
    if (this.rows.length) return "These rows have no numbers to draw; the table shows them.";
    const waits = {
      starting: "Waiting for the motes to listen…",
      running: `No rows yet. An epoch takes ${duration(this.query.epoch_ms)}.`,
    };
    return waits[this.query.state] ?? "There are no rows.";
  }
}
