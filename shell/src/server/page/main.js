// The page as a whole: the token, the user's actions, and keeping up with the server.

import { showAlerts } from "./alerts.js";
import { call, download, get, hasToken, NoAnswer, Refusal, useToken } from "./api.js";
import { byId, show } from "./dom.js";
import { isWaiting, offerExamples, setUpEditor } from "./editor.js";
import { counted, moment } from "./format.js";
import { Motes } from "./motes.js";
import { canBeStopped, isActive, setUpQueries, showQueries } from "./queries.js";
import { Results, whyGone } from "./results.js";
import { reviewOutcome, showLoss, showNetwork, showOutcome } from "./status.js";
import { recall, remember } from "./storage.js";

const REFRESH_MS = 1000;

/** A map of up to so many motes is redrawn with each new row, and a larger one only that often. */
const QUICK_MOTES = 500;

const results = new Results(() => motes.count <= QUICK_MOTES && refresh());
const motes = new Motes(setLife);

/** As the API last described them. */
let network = null;
let queries = [];

let chosenId = Number(recall("query"));

/** Whether the server is out of reach. It may come back with another network. */
let isLost = true;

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
  const asked = chosenId;
  const [described, all, alerts] = await Promise.all(["network", "queries?all=true", "alerts"].map((path) => get(`api/${path}`)));
  [network, queries] = [described, all.reverse()];
  if (isLost) open();
  showNetwork(network, isWaiting());
  showAlerts(alerts, queries);
  reviewOutcome(queries);
  if (asked !== chosenId) return;
  const query = queries.find(({ id }) => id === chosenId) ?? queries.find(isActive) ?? queries[0];
  remember("query", (chosenId = query?.id ?? 0));
  showQueries(queries, chosenId, true);
  results.show(query, network);
  try {
    motes.show(await get(query ? `api/motes?query=${query.id}` : "api/motes"), { network, queries, query, rows: results.rows });
  } catch (error) {
    if (error.status !== 409) throw error;
    motes.refuse(error.message);
  }
}

function open() {
  isLost = false;
  offerExamples(network);
  const wasHidden = document.querySelector("main").hidden;
  [byId("login").hidden, document.querySelector("main").hidden] = [true, false];
  if (wasHidden) byId("sql").focus();
}

function lose(error) {
  isLost = true;
  if (error.status !== 401) {
    if (!(error instanceof Refusal || error instanceof NoAnswer)) reportError(error);
    showQueries(queries, chosenId, false);
    return showLoss(error, network?.time);
  }
  show(byId("trouble"));
  const where = "Paste the link that the server printed, or its MOTESQL_TOKEN.";
  show(byId("login-hint"), hasToken() ? `The server does not take that token. ${where}` : where);
  [byId("login").hidden, document.querySelector("main").hidden] = [false, true];
  byId("token").focus();
}

function choose(id) {
  chosenId = id;
  refresh();
}

/**
 * Shows that `request` is under way, and then what it gives, if that is text. If it fails, the page says so
 * until that is dismissed or `isSettled` is true of the list of queries.
 */
async function act(request, { pending, failure, isSettled }) {
  showOutcome(`${pending}…`, isSettled);
  try {
    const outcome = await request;
    showOutcome(typeof outcome === "string" && outcome);
  } catch (error) {
    showOutcome(`${failure}: ${error.message}.${error instanceof NoAnswer ? " Try again when it is back." : ""}`, isSettled);
  }
  refresh();
}

function stop(id) {
  const isSettled = (queries) => !queries.some((query) => query.id === id && canBeStopped(query));
  act(call("DELETE", `api/queries/${id}`), { pending: `Stopping query ${id}`, failure: `Query ${id} is not stopped`, isSettled });
}

function setLife({ id, label }, live) {
  const [pending, done] = live ? ["Reviving", "revived"] : ["Killing", "killed"];
  act(call("PUT", `api/motes/${id}`, { live }), { pending: `${pending} mote ${label}`, failure: `Mote ${label} is not ${done}` });
}

function askMotes() {
  const latest = async () => (await get("api/motes")).map((mote) => mote.last_asked).filter(Boolean).reduce((a, b) => (a > b ? a : b), null);
  const ask = async () => {
    const before = await latest();
    await call("POST", "api/queries", { sql: "SHOW MOTES" });
    if (before !== (await latest())) return null;
    return before === null ? "No mote has answered." : `No mote has answered anew. They last did at ${moment(before)}, and are asked at most once in 10 minutes.`;
  };
  act(ask(), { pending: "Asking the motes for their health", failure: "The motes were not asked" });
}

function saveRows() {
  const notice = (gone) => gone > 0 && `The file lacks the first ${counted(gone, "row")}. ${whyGone(network)}`;
  act(download(chosenId).then(notice), { pending: "Fetching the rows", failure: "The rows are not saved" });
}

/** Takes the token out of the address, and so out of bookmarks and screenshots. */
function takeLink() {
  if (location.hash.startsWith("#token=")) {
    useToken(location.hash);
    history.replaceState(null, "", location.pathname);
  }
  refresh();
}

setUpEditor(({ id }) => choose(id));
setUpQueries({ choose, stop });
byId("ask").onclick = askMotes;
byId("download").onclick = ({ detail }) => detail < 2 && saveRows();
byId("login").onsubmit = (event) => {
  event.preventDefault();
  useToken(byId("token").value);
  byId("token").value = "";
  refresh();
};
addEventListener("hashchange", takeLink);
document.onvisibilitychange = () => document.hidden || refresh();
setInterval(() => document.hidden || !byId("login").hidden || refresh(), REFRESH_MS);
takeLink();
