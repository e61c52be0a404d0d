// The page as a whole: the token, the list of queries, and keeping up with the server.

import { call, download, hasToken, Refusal, useToken } from "./api.js";
import { byId, html, set, show } from "./dom.js";
import { offerExamples, setUpEditor } from "./editor.js";
import { duration } from "./format.js";
import { MoteMap } from "./map.js";
import { Results } from "./results.js";

const REFRESH_MS = 1000;

const results = new Results(refresh);
const map = new MoteMap((id, live) => act(call("PUT", `api/motes/${id}`, { live })));

/** As the API describes it; null while the server is out of reach, since it may come back with another. */
let network = null;
let chosenId = null;

/** The list's entries by their ids. They are kept, so that the focus is. */
const entries = new Map();

let isRefreshing = false;
let isStale = false;

/** Brings all up to date, with one round of calls at a time. */
async function refresh() {
  isStale = true;
  if (isRefreshing) return;
  isRefreshing = true;
  while (isStale) {
    isStale = false;
    await update().catch(lose);
  }
  isRefreshing = false;
}

async function update() {
  const described = await call("GET", "api/network");
  if (!network) open(described);
  const note = described.notes.at(-1);
  show(byId("news"), note && `${new Date(note.time).toLocaleTimeString()}: ${note.text}`);
  show(byId("trouble"), !described.roots.length && "No root is connected.");
  const asked = chosenId;
  const queries = (await call("GET", "api/queries?all=true")).reverse();
  if (asked !== chosenId) return;
  const chosen = queries.find(({ id }) => id === chosenId) ?? queries.find(isActive) ?? queries[0];
  chosenId = chosen?.id ?? null;
  list(queries);
  results.show(chosen);
  try {
    map.draw(await call("GET", chosen ? `api/motes?query=${chosen.id}` : "api/motes"), network.simulated, results.rows);
  } catch (error) {
    if (error.status !== 409) throw error;
    map.refuse(error.message);
  }
}

function open(described) {
  network = described;
  show(byId("network"), network.description);
  offerExamples(network);
  const wasHidden = document.querySelector("main").hidden;
  [byId("login").hidden, document.querySelector("main").hidden] = [true, false];
  if (wasHidden) byId("sql").focus();
}

function lose(error) {
  network = null;
  if (error.status !== 401) {
    const isOurs = !(error instanceof Refusal || error instanceof TypeError);
    if (isOurs) reportError(error);
    return show(byId("trouble"), error instanceof Refusal ? error.message : "The server cannot be reached. Trying again…");
  }
  show(byId("trouble"));
  const where = "It is the server's MOTESQL_TOKEN, or in the link that the server printed.";
  show(byId("login-hint"), hasToken() ? `The server does not take that token. ${where}` : where);
  [byId("login").hidden, document.querySelector("main").hidden] = [false, true];
  byId("token").focus();
}

const isActive = ({ state }) => state === "starting" || state === "running";

function list(queries) {
  const parent = byId("queries");
  const items = queries.map((query) => {
    if (!entries.has(query.id)) entries.set(query.id, entry(query.id));
    const [choose, stop] = entries.get(query.id).children;
    const { id, sql, state, epochs, epochs_done, epoch_ms } = query;
    const progress = `${epochs_done}${epochs === null ? "" : ` of ${epochs}`} epochs of ${duration(epoch_ms)}`;
    show(choose, html("code", {}, sql), html("span", { class: "quiet" }, `query ${id} · ${state} · ${progress}`));
    set(choose, { "aria-current": id === chosenId, title: sql });
    const isOver = !isActive(query) && state !== "failed";
    if (isOver && document.activeElement === stop) choose.focus();
    stop.hidden = isOver;
    return entries.get(id);
  });
  for (const [id, item] of entries) if (!items.includes(item)) entries.delete(id);
  for (const old of [...parent.children]) if (!items.includes(old)) old.remove();
  items.forEach((item, index) => parent.children[index] === item || parent.insertBefore(item, parent.children[index] ?? null));
  if (!items.length) parent.append(html("li", { class: "quiet" }, "None so far."));
}

function entry(id) {
  const choose = html("button", { class: "choose" });
  const stop = html("button", { class: "stop", "aria-label": `Stop query ${id}` }, "Stop");
  choose.onclick = () => select({ id });
  stop.onclick = () => act(call("DELETE", `api/queries/${id}`));
  return html("li", {}, choose, stop);
}

function select({ id }) {
  chosenId = id;
  refresh();
}

function act(request) {
  request.then(refresh, lose);
}

/** Takes the token out of the address, and so out of bookmarks and screenshots. */
function takeLink() {
  const token = location.hash.match(/^#token=(.+)/)?.[1];
  if (token) {
    useToken(token);
    history.replaceState(null, "", location.pathname);
  }
  refresh();
}

setUpEditor(select);
byId("download").onclick = () => act(download(`api/queries/${chosenId}/rows.csv?truth=true`, `query-${chosenId}.csv`));
byId("login").onsubmit = (event) => {
  event.preventDefault();
  useToken(byId("token").value);
  byId("token").value = "";
  refresh();
};
addEventListener("hashchange", takeLink);
setInterval(() => document.hidden || !byId("login").hidden || refresh(), REFRESH_MS);
takeLink();
