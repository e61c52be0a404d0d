// A chart for each column: over the epochs if its values are numbers, or as bars if they are counts.

import { html, svg } from "./dom.js";
import { interval, numberOf, text } from "./format.js";

const MARGIN = { top: 8, right: 14, bottom: 20, left: 60 };
const COLOURS = 12;
const MOST_SERIES = 200;
const MOST_CHARTS = 8;

/** So many epochs fit across at first, so that the line grows from the left. */
const FIRST_EPOCHS = 20;

/** With more points, their dots would run together. */
const MOST_DOTS = 40;

/** The figures for a query's `rows`, each `width` wide. */
export function charts({ columns, epochs_done }, rows, width) {
  const now = Math.max(epochs_done - 1, rows.at(-1)?.epoch ?? 0);
  const keys = columns.filter(({ key }) => key);
  const series = [...Map.groupBy(rows, (row) => keys.map(({ name }) => text(row.values[name])).join(", "))]
    .sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }));
  const has = (test) => ({ name }) => rows.some((row) => test(row.values[name]));
  const isNumeric = has((value) => numberOf(value) !== null);
  const isCounts = has((value) => value?.[0]?.count !== undefined);
  const drawn = columns.filter((column) => !column.key && (isNumeric(column) || (isCounts(column) && !keys.length)));
  const size = { width, height: Math.max(110, 430 / drawn.length - 34) };
  const figures = drawn.slice(0, MOST_CHARTS).map((column) =>
    isNumeric(column) ? overTime(column.name, series.slice(0, MOST_SERIES), now, size) : bars(column.name, rows.at(-1), now, size));
  const others = columns.filter((column) => !column.key && !drawn.slice(0, MOST_CHARTS).includes(column));
  const rest = [...others.map(({ name }) => name), ...(series.length > MOST_SERIES ? [`lines beyond ${MOST_SERIES}`] : [])];
  const undrawn = rest.length > 0 && html("span", { class: "quiet" }, `Not drawn: ${rest.join(", ")}.`);
  return figures.length ? [keys.length > 0 && seriesLegend(keys, series), ...figures, undrawn] : [];
}

/** What the marks in the `drawn` figures mean. */
export function chartLegend(drawn) {
  const marks = [["estimate", "answer", "M1 6h20"], ["band", "95% interval, over the motes heard", "M2 2h18v8H2z"], ["whisker", "95% interval, over the motes heard", "M11 0v12"], ["truth", "truth, over all live motes", "M1 6h20"]];
  return marks.filter(([kind]) => drawn.querySelector(`.${kind}`)).map(([kind, label, d]) =>
    html("span", {}, svg("svg", { width: 22, height: 12, class: "series-0", "aria-hidden": true }, svg("path", { class: kind, d })), label));
}

function seriesLegend(keys, series) {
  const title = keys.map(({ name }) => name).join(", ");
  if (series.length > COLOURS) return html("span", { class: "quiet" }, `A line for each ${title}; pointing at one names it.`);
  const entry = ([label], index) => html("span", {}, html("span", { class: `series-${index}` }, "●"), label);
  return html("span", { class: "legend" }, `${title}:`, series.map(entry));
}

function overTime(name, series, now, size) {
  const lines = series.map(([label, rows]) => ({
    label,
    points: rows.map(({ epoch, values, bounds, truth }) => {
      const [low, high] = (bounds[name] ?? [values[name], values[name]]).map(numberOf);
      return { epoch, value: numberOf(values[name]), low, high, truth: numberOf(truth?.[name]) };
    }),
  }));
  const all = lines.flatMap(({ points }) => points);
  const [first, last] = extent([now, ...all.map(({ epoch }) => epoch)]);
  const [least, most] = extent(all.flatMap(({ value, low, high, truth }) => [value, low, high, truth]));
  const isWhole = all.every(({ value }) => value === null || Number.isInteger(value));
  const y = verticalScale(least, most, isWhole, size.height);
  const x = scale(first, Math.max(last, first + FIRST_EPOCHS), MARGIN.left, size.width - MARGIN.right);
  const epochs = ticks(first, Math.max(last, first + FIRST_EPOCHS), size.width / 110, 1).filter((epoch) => x(epoch) > MARGIN.left + 24);
  const label = (at, content, anchor) => svg("text", { x: at, y: size.height - 4, "text-anchor": anchor }, content);

  const isMany = lines.length > COLOURS;
  const marks = lines.map(({ label, points }, index) =>
    svg("g", { class: `series-${index % COLOURS}${isMany ? " thin" : lines.length > 1 ? " several" : ""}` }, label && svg("title", {}, label), line(points, x, y, isMany)));
  const [before, row] = [series[0][1].at(-2), series[0][1].at(-1)];
  const headline = series.length === 1 && before?.epoch !== row.epoch && [...latest(name, row), age(row, now)];
  const axis = [label(MARGIN.left - 8, "epoch", "end"), epochs.map((epoch) => label(x(epoch), `${epoch}`, "middle"))];
  return figure(name, headline, size, y.grid(size.width), axis, marks);
}

function line(points, x, y, isMany) {
  const at = (point, field) => `${x(point.epoch).toFixed(1)} ${y(point[field]).toFixed(1)}`;
  const path = (kind, pieces) => pieces.length > 0 && svg("path", { class: kind, d: pieces.join("") });
  const through = (run, field) => run.map((point) => at(point, field)).join("L");
  const trace = (field) => runs(points, field).map((run) => `M${through(run, field)}`);
  const banded = runs(points.map((point) => (point.high === null ? { ...point, low: null } : point)), "low")
    .filter((run) => run.some(({ low, high }) => low < high));
  const dotted = runs(points, "value").filter((run) => run.length === 1 || points.length <= MOST_DOTS);
  return [
    path("band", banded.map((run) => `M${through(run, "high")}L${through(run.toReversed(), "low")}z`)),
    path("estimate", trace("value")),
    path("dots", dotted.flat().map((point) => `M${at(point, "value")}h0`)),
    !isMany && path("truth", trace("truth")),
  ];
}

/** The stretches of `points` that have `field`. A line neither bridges missing rows nor joins those of one epoch. */
function runs(points, field) {
  const [all, [step]] = [[], extent(points.slice(1).map(({ epoch }, index) => epoch - points[index].epoch || null))];
  points.forEach((point, index) => {
    const [before, after] = [points[index - 1], points[index + 1]];
    const isAlone = before?.epoch !== point.epoch && after?.epoch !== point.epoch;
    if (point[field] === null) return;
    if (before && before[field] !== null && isAlone && point.epoch - before.epoch === step) all.at(-1).push(point);
    else all.push([point]);
  });
  return all;
}

function bars(name, { epoch, values, bounds, truth }, now, size) {
  const countIn = (list, item) => numberOf(list?.find(({ value }) => `${value}` === `${item.value}`)?.count);
  const items = (values[name] ?? []).map((item) => ({
    label: `${item.value}`,
    count: +item.count,
    ends: (bounds[name] ?? []).map((list) => countIn(list, item)).filter((end) => end !== null),
    truth: countIn(truth?.[name], item),
  }));
  const y = verticalScale(0, extent([1, ...items.flatMap(({ count, ends, truth }) => [count, ...ends, truth])])[1], true, size.height);
  const step = (size.width - MARGIN.left - MARGIN.right) / Math.max(items.length, 1);
  const marks = items.map(({ label, count, ends, truth }, index) => {
    const [middle, half] = [MARGIN.left + step * (index + 0.5), Math.min(step * 0.4, 50)];
    return [
      svg("path", { class: "column", d: `M${middle - half} ${y(0)}V${y(count)}h${2 * half}V${y(0)}z` }, svg("title", {}, `${label}: ${count}`)),
      ends.length === 2 && svg("path", { class: "whisker", d: `M${middle} ${y(ends[0])}V${y(ends[1])}` }),
      truth !== null && svg("path", { class: "truth", d: `M${middle - half} ${y(truth)}h${2 * half}` }),
      index % Math.ceil(50 / step) === 0 && svg("text", { x: middle, y: size.height - 4, "text-anchor": "middle" }, label),
    ];
  });
  return figure(name, age({ epoch }, now), size, y.grid(size.width), svg("g", { class: "series-0" }, marks));
}

/** The value in `row`, and how good it is. */
function latest(name, { values, bounds, truth }) {
  const details = [
    values[name] && (bounds[name] ? `95% interval ${interval(bounds[name])} over the motes heard` : "exact over the motes heard"),
    truth && `truth ${text(truth[name])} over all`,
  ];
  return [html("strong", {}, text(values[name])), html("span", { class: "quiet" }, details.filter(Boolean).join(" · "))];
}

/** Keeps an old row from passing for the present, as after HAVING has ceased to hold. */
function age({ epoch }, now) {
  // The count of epochs can come a moment before their row.
  return epoch < now - 1 && html("span", { class: "old" }, `in epoch ${epoch}, and no row since`);
}

function figure(name, headline, size, ...marks) {
  const caption = html("figcaption", {}, html("code", {}, name), headline);
  return html("figure", {}, caption, svg("svg", { ...size, role: "img", "aria-label": `${name}; the table has its values` }, marks));
}

/** A scale that ends at round numbers, and can draw its `grid`. */
function verticalScale(least, most, isWhole, height) {
  const isFlat = most - least <= Math.abs(most) * 1e-10;
  const pad = !isFlat ? 0 : isWhole && Math.abs(most) < 1e7 ? 1 : Math.abs(most) / 20 || 1;
  const step = roundStep((most - least + 2 * pad) / (height / 45), isWhole ? 1 : 0);
  const [low, high] = [Math.floor((least - pad) / step) * step, Math.ceil((most + pad) / step) * step];
  const y = scale(low, high, height - MARGIN.bottom, MARGIN.top);
  const label = (value) => (Math.abs(value) >= 1e7 ? value.toExponential(2).replace("+", "") : `${Number(value.toPrecision(10))}`);
  y.grid = (width) => multiples(low, high, step).map((value) => [
    svg("path", { class: "grid", d: `M${MARGIN.left} ${y(value)}H${width - MARGIN.right}` }),
    svg("text", { x: MARGIN.left - 8, y: y(value) + 4, "text-anchor": "end" }, label(value)),
  ]);
  return y;
}

const scale = (from, to, start, end) => (value) => start + ((value - from) / (to - from)) * (end - start);

const ticks = (from, to, count, leastStep) => multiples(from, to, roundStep((to - from) / count, leastStep));

function multiples(from, to, step) {
  const [first, last] = [Math.ceil(from / step - 1e-9), Math.floor(to / step + 1e-9)];
  return Array.from({ length: Math.min(last - first + 1, 50) }, (_, index) => (first + index) * step);
}

function roundStep(rough, least) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return Math.max(least, power * ([1, 2, 5].find((digit) => digit * power >= rough) ?? 10));
}

export function extent(values) {
  const known = values.filter((value) => value !== null);
  return [known.reduce((a, b) => Math.min(a, b), Infinity), known.reduce((a, b) => Math.max(a, b), -Infinity)];
}
