// Making elements. Children that are strings become text, so nothing from a user is ever markup.

export const byId = (id) => document.getElementById(id);

export function html(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/**
 * Gives `parent` these children. The elements that it has are changed in place, which keeps the focus,
 * a tooltip and a click that has begun. A `data-key` names an element that may have moved.
 */
export function show(parent, ...children) {
  const focused = document.activeElement;
  patch(parent, fill(parent.cloneNode(false), {}, children));
  if (focused !== document.activeElement && focused.isConnected) focused.focus({ preventScroll: true });
}

/** Gives a `select` these options, each a value and a label, and chooses `value` or else the first. */
export function offer(select, options, value) {
  show(select, options.map(([value, label]) => html("option", { value, "data-key": value }, label)));
  const index = Math.max(0, options.findIndex(([other]) => other === value));
  if (select.selectedIndex !== index) select.selectedIndex = index;
}

/** Has `handle` called with the `data-NAME` of whatever is clicked within `parent`. */
export function onClick(parent, name, handle) {
  parent.addEventListener("click", ({ target }) => {
    const value = target.closest(`[data-${name}]`)?.dataset[name];
    if (value !== undefined) handle(value);
  });
}

/** The children of a `dl`, from pairs of a term and its text. Those without a text are left out. */
export function definitions(pairs) {
  return pairs.filter(([, text]) => text).map(([term, text]) => [html("dt", {}, term), html("dd", {}, text)]);
}

export const planLines = (plan) => definitions(plan.map(({ aspect, plan }) => [aspect, plan]));

/** The value of a `class` attribute, from those of `names` that are not false. */
export const classes = (...names) => names.filter(Boolean).join(" ");

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== null && value !== undefined) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) {
    if (child !== null && child !== undefined && child !== false) element.append(child);
  }
  return element;
}

function patch(parent, fresh) {
  const spare = Map.groupBy([...parent.childNodes].reverse(), identity);
  const nodes = [...fresh.childNodes].map((node) => {
    const old = spare.get(identity(node))?.pop();
    if (old && !old.isEqualNode(node)) update(old, node);
    return old ?? node;
  });
  for (const unused of [...spare.values()].flat()) unused.remove();
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

const identity = (node) => `${node.nodeName} ${node.dataset?.key}`;

function update(old, fresh) {
  if (old instanceof Text) return void (old.data = fresh.data);
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  patch(old, fresh);
}
