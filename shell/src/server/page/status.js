// What the page says of itself and the station: trouble that lasts, notes that pass, and what came of an action.

import { NoAnswer } from "./api.js";
import { byId, html, show } from "./dom.js";
import { counted, moment } from "./format.js";

/** How long a note of the station's stays in the header. */
const NEWS_MS = 8000;

/** Tells from the list of queries whether the outcome that is shown no longer matters. */
let isOutdated = () => false;

byId("dismiss").onclick = () => showOutcome(null);

/** While a statement `isWaiting`, the latest note says what for. */
export function showNetwork({ description, roots, outages, notes, time }, isWaiting) {
  const line = (note) => `${moment(note.time)}: ${note.text}`;
  const latest = notes.at(-1);
  show(byId("network"), description);
  show(byId("news"), latest && (isWaiting || new Date(time) - new Date(latest.time) < NEWS_MS) && line(latest));
  show(byId("log"), notes.toReversed().map((note) => html("li", {}, line(note))));
  byId("log").parentElement.hidden = !latest;
  const away = outages.map(({ address, cause, waiting }) => `${address} is away, with ${counted(waiting, "message")} waiting: ${cause}.`);
  show(byId("trouble"), [...(roots.length ? [] : ["No root is connected."]), ...away].join(" ") || null);
  document.body.classList.remove("stale");
}

/** `since` is when the server last answered, if it has. */
export function showLoss(error, since) {
  const cause = error instanceof NoAnswer ? "The server does not answer" : `The server cannot be read: ${error.message}`;
  show(byId("news"));
  show(byId("trouble"), `${cause}.${since ? ` This is how things stood at ${moment(since)}.` : ""} Trying again…`);
  document.body.classList.add("stale");
}

/** It stays until another comes, it is dismissed, or `outdates` is true of the list of queries. */
export function showOutcome(text, outdates = () => false) {
  isOutdated = outdates;
  show(byId("outcome-text"), text);
  byId("outcome").hidden = !text;
}

export function reviewOutcome(queries) {
  if (isOutdated(queries)) showOutcome(null);
}
