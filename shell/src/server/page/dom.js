// Making elements. Children that are strings become text, so nothing from a user is ever markup.

export const byId = (id) => document.getElementById(id);

export function html(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
}

/** Replaces the children unless they look the same, which keeps a selection and spares screen readers. */
export function show(parent, ...children) {
  const fresh = fill(parent.cloneNode(false), {}, children);
  if (!fresh.isEqualNode(parent)) parent.replaceChildren(...fresh.childNodes);
}

export function planLines(plan) {
  return plan.flatMap(({ aspect, plan }) => [html("dt", {}, aspect), html("dd", {}, plan)]);
}

function fill(element, attributes, children) {
  set(element, attributes);
  for (const child of children.flat(Infinity)) {
    if (child !== null && child !== undefined && child !== false) element.append(child);
  }
  return element;
}
