// The list of queries.

import { byId, html, onClick, show } from "./dom.js";
import { counted, duration } from "./format.js";

export const isActive = ({ state }) => state === "starting" || state === "running";

export const canBeStopped = (query) => isActive(query) || query.state === "failed";

/** `choose` and `stop` get a query's id. */
export function setUpQueries({ choose, stop }) {
  onClick(byId("queries"), "choose", (id) => choose(Number(id)));
  onClick(byId("queries"), "stop", (id) => stop(Number(id)));
}

/** `isCurrent` is false while the server does not answer, and `queries` are as it last told them. */
export function showQueries(queries, chosenId, isCurrent) {
  const focused = document.activeElement;
  const neighbour = focused.dataset.stop && focused.previousSibling;
  const entries = queries.map((query) => entry(query, query.id === chosenId, isCurrent));
  show(byId("queries"), entries.length ? entries : html("li", { class: "quiet" }, "None so far."));
  if (neighbour && !focused.isConnected) neighbour.focus();
}

function entry(query, isChosen, isCurrent) {
  const { id, sql, epochs, epochs_done, epoch_ms } = query;
  const state = isCurrent || !isActive(query) ? query.state : "state unknown";
  const progress = `${epochs === null ? counted(epochs_done, "epoch") : `${epochs_done} of ${counted(epochs, "epoch")}`} of ${duration(epoch_ms)}`;
  return html("li", { "data-key": id },
    html("button", { class: "choose", "data-choose": id, "aria-current": isChosen, title: sql },
      html("code", {}, sql), html("span", { class: "quiet" }, `query ${id} · ${state} · ${progress}`)),
    canBeStopped(query) && html("button", { class: "stop", "data-stop": id, "aria-label": `Stop query ${id}` }, "Stop"));
}
