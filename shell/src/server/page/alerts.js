// The alerts that are firing, or were when their motes were last heard.

import { byId, html, show } from "./dom.js";
import { counted } from "./format.js";

const MOST_SHOWN = 200;

export function showAlerts(alerts) {
  const firing = alerts.filter(({ state }) => state === "firing");
  const ordered = [...firing, ...alerts.filter(({ state }) => state !== "firing")];
  const more = alerts.length > MOST_SHOWN && html("li", { class: "quiet" }, `and ${alerts.length - MOST_SHOWN} more`);
  show(byId("alerts"), ordered.slice(0, MOST_SHOWN).map(entry), more, !alerts.length && html("li", { class: "quiet" }, "None is firing."));
  show(byId("firing"), firing.length > 0 && `${counted(firing.length, "alert")} firing`);
}

function entry({ name, query, subject, state, epoch, time }) {
  const since = epoch === null ? "" : `since ${time ?? `epoch ${epoch}`} · `;
  return html("li", { class: state },
    html("strong", {}, name),
    ` ${state === "firing" ? "is firing for" : "was firing, and no longer hears"} ${subject ?? "the network"} `,
    html("span", { class: "quiet" }, `${since}query ${query}`));
}
