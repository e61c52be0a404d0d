// Sorting a table by the heading that was clicked: upwards, then downwards, then in its own order again.

import { html, onClick } from "./dom.js";

const collator = new Intl.Collator("en", { numeric: true });

/** A table's fields each have a `key`, a `heading`, and the `value` to sort an item by, which may be null. */
export class Sorter {
  #key = null;
  #direction = 0;

  constructor(table, onChange) {
    onClick(table, "sort", (key) => {
      this.#direction = key !== this.#key ? 1 : this.#direction > 0 ? -1 : 0;
      this.#key = this.#direction ? key : null;
      onChange();
    });
  }

  get isSorting() {
    return this.#key !== null;
  }

  reset() {
    this.#key = null;
  }

  /** Items that tie keep their order, and those without a value come last. */
  sorted(items, fields) {
    const field = fields.find(({ key }) => key === this.#key);
    if (!field) return items;
    const compare = ([a], [b]) => {
      if (a === null || b === null) return (a === null) - (b === null);
      return this.#direction * (typeof a === "number" && typeof b === "number" ? a - b : collator.compare(a, b));
    };
    return items.map((item) => [field.value(item) ?? null, item]).sort(compare).map(([, item]) => item);
  }

  heading({ key, heading }, attributes = {}) {
    const order = key !== this.#key ? null : this.#direction > 0 ? "ascending" : "descending";
    const button = html("button", { "data-sort": key, title: heading }, heading);
    return html("th", { ...attributes, "data-key": key, "aria-sort": order }, button);
  }
}
