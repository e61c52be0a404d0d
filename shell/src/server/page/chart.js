// A chart for each column: over the epochs if its values are numbers, or as bars if they are counts.

import { classes, html, svg } from "./dom.js";
import { interval, numberOf, text } from "./format.js";
import { extent, MARGIN, scale, ticks, verticalScale } from "./scale.js";

const COLOURS = 12;
const MOST_SERIES = 200;
const MOST_CHARTS = 8;

/** So many epochs fit across at first, so that the line grows from the left. */
const FIRST_EPOCHS = 20;

/** With more points, their dots would run together. */
const MOST_DOTS = 40;

/** That of a digit on an axis. */
const CHARACTER_WIDTH = 7;

/** A query's `rows` by the label of their line, in the order of the labels. */
export function seriesOf({ columns }, rows) {
  const keys = columns.filter(({ key }) => key);
  const series = Map.groupBy(rows, (row) => keys.map(({ name }) => text(row.values[name])).join(", "));
  return [...series].sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }));
}

/** The figures for a query's `series`, each `width` wide. The line with the label `picked` stands out. */
export function charts({ columns, epochs_done }, series, picked, width) {
  const rows = series.flatMap(([, rows]) => rows);
  const now = extent([epochs_done - 1, ...series.map(([, rows]) => rows.at(-1).epoch)])[1];
  const keys = columns.filter(({ key }) => key);
  const has = (test) => ({ name }) => rows.some((row) => test(row.values[name]));
  const isNumeric = has((value) => numberOf(value) !== null);
  const isCounts = has((value) => value?.[0]?.count !== undefined);
  const shown = series.filter(([label], index) => index < MOST_SERIES || label === picked);
  const only = series.length === 1 ? series[0] : series.find(([label]) => label === picked);
  const drawn = columns.filter((column) => !column.key && (isNumeric(column) || (isCounts(column) && only)));
  const size = { width, height: Math.max(110, 430 / drawn.length - 34) };
  const figures = drawn.slice(0, MOST_CHARTS).map((column) =>
    isNumeric(column) ? overTime(column.name, shown, only, now, size) : bars(column, only[1].at(-1), now, size));
  const others = columns.filter((column) => !column.key && !drawn.slice(0, MOST_CHARTS).includes(column));
  const named = (column) => (isCounts(column) && !only ? `${column.name}, until a line is picked` : column.name);
  const rest = [...others.map(named), ...(series.length > MOST_SERIES ? [`lines beyond ${MOST_SERIES}`] : [])];
  const undrawn = rest.length > 0 && html("span", { class: "quiet" }, `Not drawn: ${rest.join("; ")}.`);
  return figures.length || others.some(isCounts) ? [keys.length > 0 && seriesLegend(keys, series, picked), ...figures, undrawn] : [];
}

/** What the marks in the `drawn` figures mean. */
export function chartLegend(drawn) {
  const marks = [["estimate", "answer", "M1 6h20"], ["band", "95% interval, over the motes heard", "M2 2h18v8H2z"], ["whisker", "95% interval, over the motes heard", "M11 0v12"], ["truth", "truth, over all live motes", "M1 6h20"]];
  return marks.filter(([kind]) => drawn.querySelector(`.${kind}`)).map(([kind, label, d]) =>
    html("span", {}, svg("svg", { width: 22, height: 12, class: "series-0", "aria-hidden": true }, svg("path", { class: kind, d })), label));
}

function seriesLegend(keys, series, picked) {
  const title = keys.map(({ name }) => name).join(", ");
  if (series.length > COLOURS) return html("span", { class: "quiet" }, `A line for each ${title}; click one to pick it.`);
  const entry = ([label], index) =>
    html("span", { "data-line": label, class: classes(label === picked && "picked") }, html("span", { class: `series-${index}` }, "●"), label);
  return html("span", { class: "legend" }, `${title}:`, series.map(entry));
}

/** `only` is the one series that there is or that has been picked, if any. */
function overTime(name, series, only, now, size) {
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
  const isPicked = (label) => lines.length > 1 && label === only?.[0];
  const mark = ({ label, points }, index) => {
    const style = classes(`series-${index % COLOURS}`, lines.length > 1 && "several", isPicked(label) ? "picked" : classes(isMany && "thin", only && lines.length > 1 && "faint"));
    return svg("g", { class: style, "data-key": label, "data-line": label || null }, label && svg("title", {}, label), line(points, x, y, isMany && !isPicked(label)));
  };
  // The picked line comes last, to lie on top.
  const marks = lines.map(mark).sort((a, b) => isPicked(a.dataset.key) - isPicked(b.dataset.key));
  const [before, row] = [only?.[1].at(-2), only?.[1].at(-1)];
  const headline = only && before?.epoch !== row.epoch && [only[0] && html("span", {}, `${only[0]}:`), ...latest(name, row), age(row, now)];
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
    path("target", trace("value").map((piece) => `${piece}h0`)),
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

function bars({ name, width }, { epoch, values, bounds, truth }, now, size) {
  const countsOf = (list) => new Map((list ?? []).map(({ value, count }) => [`${value}`, numberOf(count)]));
  const [counts, truths, ends] = [countsOf(values[name]), countsOf(truth?.[name]), (bounds[name] ?? []).map(countsOf)];
  // A histogram's buckets lie on a scale, so that the empty ones take their room.
  const isScaled = width && [...counts.keys()].every((label) => Number.isFinite(+label));
  const labels = isScaled ? [...new Set([...counts.keys(), ...truths.keys()])] : [...counts.keys()];
  const [least, most] = isScaled && labels.length ? extent(labels.map(Number)) : [0, 0];
  const slots = isScaled ? Math.round((most - least) / width) + 1 : Math.max(labels.length, 1);
  const step = (size.width - MARGIN.left - MARGIN.right) / slots;
  const y = verticalScale(0, extent([1, ...[counts, truths, ...ends].flatMap((some) => [...some.values()])])[1], true, size.height);
  const captions = isScaled ? [least, least + width, most, most + width].map(round) : labels;
  const room = CHARACTER_WIDTH * extent([6, ...captions.map(({ length }) => length + 2)])[1];
  const caption = (slot, content) => {
    const x = MARGIN.left + step * slot;
    return x + (CHARACTER_WIDTH * content.length) / 2 <= size.width && svg("text", { x, y: size.height - 4, "text-anchor": "middle" }, content);
  };
  const every = Math.ceil(room / step);
  const marks = labels.map((label, index) => {
    const [count, [low, high]] = [counts.get(label) ?? 0, ends.map((some) => some.get(label))];
    const middle = MARGIN.left + step * ((isScaled ? (label - least) / width : index) + 0.5);
    const half = isScaled ? Math.max(step * 0.47, 1) : Math.min(step * 0.4, 50);
    const title = `${label}${isScaled ? ` to ${round(+label + width)}` : ""}: ${count}`;
    return [
      svg("path", { class: "column", d: `M${middle - half} ${y(0)}V${y(count)}h${2 * half}V${y(0)}z` }, svg("title", {}, title)),
      low + high >= 0 && svg("path", { class: "whisker", d: `M${middle} ${y(low)}V${y(high)}` }),
      truths.has(label) && svg("path", { class: "truth", d: `M${middle - half} ${y(truths.get(label))}h${2 * half}` }),
      !isScaled && index % every === 0 && caption(index + 0.5, label),
    ];
  });
  const edges = isScaled && labels.length > 0 && Array.from({ length: Math.floor(slots / every) + 1 }, (_, index) => caption(index * every, round(least + index * every * width)));
  return figure(name, age({ epoch }, now), size, y.grid(size.width), svg("g", { class: "series-0" }, marks, edges));
}

const round = (value) => `${Number(value.toPrecision(12))}`;

/** The value in `row`, and how good it is. */
function latest(name, { values, bounds, truth }) {
  const details = [
    values[name] && (bounds[name] ? `95% interval ${interval(bounds[name])} over the motes heard` : "exact over the motes heard"),
    truth && `truth ${text(truth[name])} over all live motes`,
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
