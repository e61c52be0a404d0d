// The query box: examples, running and explaining, and mistakes in their place.

import { call } from "./api.js";
import { byId, html, planLines, show } from "./dom.js";
import { recall, remember } from "./storage.js";

/** The same text within this time of its answer is a double click. */
const REPEAT_MS = 700;

/** The comments before a statement, and then its first word if that is START or EXPLAIN. */
const OPENING = /^((?:\s|(?:--|\/\/).*(?:\n|$)|\/\*[^]*?\*\/)*)(?:(start|explain)\b)?/i;

const box = byId("sql");
let examples = [];
let isBusy = false;
let last = { sql: null, at: 0 };

/** `onStart` gets each query that the box starts. */
export function setUpEditor(onStart) {
  box.value = recall("sql") ?? "";
  addEventListener("pagehide", () => remember("sql", box.value));
  byId("editor").onsubmit = (event) => {
    event.preventDefault();
    if (box.value !== last.sql || performance.now() - last.at > REPEAT_MS) submit("", box.value, onStart);
  };
  // A slow double click is a click too, and a key that is held down repeats.
  byId("run").onclick = ({ detail }) => detail < 2;
  box.onkeydown = ({ key, ctrlKey, metaKey, repeat }) => {
    if (key === "Enter" && (ctrlKey || metaKey) && !repeat) byId("editor").requestSubmit();
  };
  byId("explain").onclick = () => {
    const [opening, comments, word = ""] = box.value.match(OPENING);
    // Blanks in the place of START leave a mistake where it is in the box.
    const blanked = comments.padEnd(opening.length) + box.value.slice(opening.length);
    if (word.toLowerCase() === "explain") submit("", box.value, onStart);
    else submit("EXPLAIN\n", blanked, onStart);
  };
  box.oninput = () => (byId("examples").value = "");
  byId("examples").onchange = ({ target }) => {
    if (target.value !== "") box.value = examples[target.value][1];
    clear();
  };
}

/** Whether a statement waits for its answer. */
export const isWaiting = () => isBusy;

export function offerExamples({ attributes, simulated }) {
  // Without the clause an epoch is about a second, or the shortest that the network can keep.
  examples = examplesFor(attributes, simulated ? "" : " EPOCH DURATION 10s");
  const options = examples.map(([title], value) => html("option", { value }, title));
  show(byId("examples"), html("option", { value: "" }, "Examples…"), options);
  byId("examples").value = "";
  show(byId("attributes"), attributes.map(({ sql }) => sql).join(", "));
  box.value ||= examples[0][1];
}

function examplesFor(attributes, pace) {
  const every = `FROM sensors${pace}`;
  const sensors = attributes.filter(({ sensor }) => sensor);
  const { sql: sensor } = sensors.find(({ name }) => name.startsWith("temp")) ?? sensors[0] ?? { sql: "depth" };
  return [
    ["Count and mean", `SELECT COUNT(*), AVG(${sensor}) ${every}`],
    ["Median and extremes", `SELECT MIN(${sensor}), MEDIAN(${sensor}), MAX(${sensor}) ${every}`],
    ["Mean by ring", `SELECT depth, AVG(${sensor}) FROM sensors GROUP BY depth${pace}`],
    ["Moving mean", `SELECT WINAVG(10, 1, AVG(${sensor})) AS smooth ${every}`],
    ["Most common rings", `SELECT TOPK(depth, 5) ${every}`],
    ["Each mote", `SELECT nodeid, depth, ${sensor} FROM sensors EPOCH DURATION 10s`],
  ];
}

/** Sends the box's `text` after a `prefix`. */
async function submit(prefix, text, onStart) {
  if (isBusy) return;
  const sql = box.value;
  isBusy = true;
  clear();
  show(byId("progress"), "Planning…");
  try {
    const answer = await call("POST", "api/queries", { sql: prefix + text });
    show(byId("progress"), answer.plan ? "" : answer.length === 0 ? "There are none." : "Done.");
    if (!prefix) last = { sql, at: performance.now() };
    if (answer.id) onStart(answer);
    else if (Array.isArray(answer)) show(byId("explained"), planLines(answer.map(listed)));
    else if (answer.plan) {
      const notes = answer.notes.map((plan) => ({ aspect: "note", plan }));
      show(byId("explained"), planLines([...answer.plan, ...notes]));
    }
  } catch (error) {
    show(byId("progress"));
    showMistake(error, sql, prefix.length);
  }
  isBusy = false;
}

function clear() {
  for (const id of ["mistake", "explained", "progress"]) show(byId(id));
  box.removeAttribute("aria-invalid");
}

function showMistake({ message, help, place }, sql, skipped) {
  // The server counts characters, and JavaScript halves of some.
  const offset = (characters) => [...sql].slice(0, Math.max(0, characters - skipped)).join("").length;
  const [start, end] = [offset(place?.start), offset(place?.end)];
  const isPlaced = place?.end > 0;
  const before = sql.slice(0, start).split("\n").pop().slice(-200);
  const after = sql.slice(end).split("\n")[0].slice(0, 200);
  const marked = html("pre", {}, before, html("mark", {}, sql.slice(start, end) || " …"), after);
  show(byId("mistake"), html("strong", {}, message), isPlaced && marked, help && html("p", {}, help));
  box.setAttribute("aria-invalid", true);
  if (isPlaced && box.value === sql) {
    box.focus();
    box.setSelectionRange(start, end);
  }
}

/** A line of SHOW or DESCRIBE, or a row of the table of motes. */
function listed(line, index) {
  if (line.id && line.sql) return { aspect: `query ${line.id}`, plan: line.sql };
  const heading = ["buffer", "table", "column"].find((key) => key in line);
  const others = Object.entries(line).filter(([key]) => key !== heading);
  return { aspect: line[heading] ?? `row ${index + 1}`, plan: others.map(([key, value]) => `${key} ${value ?? "NULL"}`).join("; ") };
}
