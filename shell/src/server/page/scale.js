// Scales from values to places in a figure, with round numbers for their ticks.

import { svg } from "./dom.js";

export const MARGIN = { top: 8, right: 14, bottom: 20, left: 60 };

/** A scale that ends at round numbers, and can draw its `grid`. */
export function verticalScale(least, most, isWhole, height) {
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

export const scale = (from, to, start, end) => (value) => start + ((value - from) / (to - from)) * (end - start);

export const ticks = (from, to, count, leastStep) => multiples(from, to, roundStep((to - from) / count, leastStep));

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
