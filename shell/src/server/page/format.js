// Values as text, in the forms of the shell's tables.

/** A number that keeps the digits it was sent with, where the browser tells them. */
class Figure {
  constructor(value, digits) {
    Object.assign(this, { value, digits });
  }
  valueOf() {
    return this.value;
  }
  toString() {
    return this.digits;
  }
}

export function parseRow(json) {
  const keep = (_, value, context) =>
    typeof value === "number" ? new Figure(value, context?.source ?? String(value)) : value;
  const { values, bounds, truth } = JSON.parse(json, keep);
  // A column can have any name, such as `constructor`.
  const bare = (object) => Object.assign(Object.create(null), object);
  return { ...JSON.parse(json), values: bare(values), bounds: bare(bounds), truth: truth && bare(truth) };
}

/** `value` as a number to draw, or null. */
export function numberOf(value) {
  return value instanceof Figure && Number.isFinite(+value) ? +value : null;
}

export function text(value) {
  if (value === null || value === undefined) return "NULL";
  if (!Array.isArray(value)) return String(value);
  return value[0]?.count === undefined
    ? `[${value.join(", ")}]`
    : `{${value.map(({ value, count }) => `${value}: ${count}`).join(", ")}}`;
}

export function interval(bounds) {
  return bounds ? `${text(bounds[0])} to ${text(bounds[1])}` : "exact";
}

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

const UNITS = [[86_400_000, "d"], [3_600_000, "h"], [60_000, "min"], [1000, "s"]];

export function duration(milliseconds) {
  const [size, unit] = UNITS.find(([size]) => milliseconds % size === 0) ?? [1, "ms"];
  return `${milliseconds / size} ${unit}`;
}

/** A time of the motes' health: a date, which is shown in the browser's zone; or the seconds on a simulation's clock. */
export function moment(time) {
  if (typeof time === "string") {
    const date = new Date(time);
    return date.toDateString() === new Date().toDateString() ? date.toLocaleTimeString() : date.toLocaleString();
  }
  const [days, clock] = [Math.floor(time / 86_400), new Date(1000 * time).toISOString().slice(11, 19)];
  return `${days ? `day ${days + 1}, ` : ""}${clock} simulated`;
}

export function coverage({ heard, deployed, estimated }) {
  const count = `${estimated ? "about " : ""}${heard ?? 0}`;
  return deployed === null ? count : `${count} of ${deployed}`;
}
