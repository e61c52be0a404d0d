// The alerts that are firing, or were when their motes were last heard.

import { byId, html, show } from "./dom.js";
import { counted, moment } from "./format.js";
import { isActive } from "./queries.js";

const MOST_SHOWN = 200;

export function showAlerts(alerts, queries) {
  const firing = alerts.filter(({ state }) => state === "firing");
  const ordered = [...firing, ...alerts.filter(({ state }) => state !== "firing")];
  const entries = ordered.slice(0, MOST_SHOWN).map((alert) => entry(alert, queries.find(({ id }) => id === alert.query)));
  const isWatched = queries.some((query) => query.alert && isActive(query));
  const remark = alerts.length > MOST_SHOWN ? `and ${alerts.length - MOST_SHOWN} more` : !alerts.length && (isWatched ? "None is firing." : "No alert is running.");
  show(byId("alerts"), entries, remark && html("li", { class: "quiet" }, remark));
  show(byId("firing"), firing.length > 0 && `${counted(firing.length, "alert")} firing`);
}

function entry({ name, query, subject, state, epoch, time }, described) {
  // A time without a zone is that of a file of readings, and stays as it is.
  const since = epoch === null ? "" : `since ${time?.endsWith("Z") ? moment(time) : (time ?? `epoch ${epoch}`)} · `;
  const keys = described?.columns.filter(({ key, name }) => key && name !== "nodeid").map(({ name }) => name).join(", ");
  const whom = subject === null ? "the network" : keys ? `${keys} = ${subject}` : subject;
  return html("li", { class: state },
    html("strong", {}, name),
    ` ${state === "firing" ? "is firing for" : "was firing, and no longer hears"} ${whom} `,
    html("span", { class: "quiet" }, `${since}query ${query}`));
}
