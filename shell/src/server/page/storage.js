// What the page keeps through a reload. It is for this tab only.

export const recall = (name) => sessionStorage.getItem(name);

export function remember(name, value) {
  sessionStorage.setItem(name, value);
}
