// Talking to the server.

import { parseRow } from "./format.js";
import { recall, remember } from "./storage.js";

const RECONNECT_MS = 1000;
const READ_PATIENCE_MS = 4000;

/** A stream without rows has a comment every 15 s. */
const STREAM_PATIENCE_MS = 40_000;

/** The server's answer that it will not do something. */
export class Refusal extends Error {
  constructor(status, { error, help, place }) {
    super(error);
    Object.assign(this, { status, help, place });
  }
}

/** The server is gone, or has kept a call waiting too long. */
export class NoAnswer extends Error {
  constructor() {
    super("the server does not answer");
  }
}

/** Takes the token itself, or the link that the server printed. */
export function useToken(text) {
  remember("token", text.match(/#token=(\S+)/)?.[1] ?? text);
}

export const hasToken = () => Boolean(recall("token"));

/** Reads what the server always has at hand, so that a wait means that it hangs. */
export async function get(path) {
  return JSON.parse(await whole(await request(path, { patience: READ_PATIENCE_MS })));
}

/** Asks for something that can take as long as the network does. */
export async function call(method, path, body) {
  return JSON.parse(await whole(await request(path, { method, body: body && JSON.stringify(body) })));
}

/** Saves a query's rows as CSV, and gives the number of those before them that are no longer kept. */
export async function download(id) {
  const response = await request(`api/queries/${id}/rows.csv?truth=true`);
  const gone = Number(response.headers.get("Motesql-Position"));
  const href = URL.createObjectURL(new Blob(await Array.fromAsync(response.chunks), { type: "text/csv" }));
  const name = `query-${id}${gone ? `-from-row-${gone + 1}` : ""}.csv`;
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  return gone;
}

/**
 * Hands `take` the `latest` rows of a query and then each new one, until the query ends or `signal`
 * aborts. A stream that breaks off is resumed. EventSource would do that, but cannot send a token.
 */
export async function follow(id, latest, signal, take) {
  let from = -latest;
  while (!signal.aborted) {
    try {
      const response = await request(`api/queries/${id}/stream?truth=true&from=${from}`, { signal, patience: STREAM_PATIENCE_MS });
      for await (const { event, id, data } of events(response.chunks)) {
        if (event === "end") return;
        if (event || id === undefined) continue;
        from = Number(id) + 1;
        take(parseRow(data));
      }
    } catch {
      // Asking for the list of queries fails too, and that says why.
    }
    await new Promise((resume) => setTimeout(resume, RECONNECT_MS));
  }
}

/** Gives the `headers`, and the text in `chunks`. It gives up if nothing comes for `patience` milliseconds. */
async function request(path, { patience, signal, ...options } = {}) {
  const abandon = new AbortController();
  const awaited = async (step) => {
    const timer = patience && setTimeout(() => abandon.abort(), patience);
    try {
      return await step;
    } catch {
      throw new NoAnswer();
    } finally {
      clearTimeout(timer);
    }
  };
  const headers = { Authorization: `Bearer ${(recall("token") ?? "").replace(/[^!-~]/g, "")}` };
  const signals = [abandon.signal, signal].filter(Boolean);
  const response = await awaited(fetch(path, { ...options, headers, signal: AbortSignal.any(signals) }));
  if (!response.ok) {
    const unexplained = { error: `the server answers ${response.status}` };
    throw new Refusal(response.status, await awaited(response.json()).catch(() => unexplained));
  }
  async function* chunks() {
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let chunk; !(chunk = await awaited(reader.read())).done; ) yield chunk.value;
  }
  return { headers: response.headers, chunks: chunks() };
}

const whole = async ({ chunks }) => (await Array.fromAsync(chunks)).join("");

async function* events(chunks) {
  let rest = "";
  for await (const chunk of chunks) {
    const blocks = (rest + chunk).split("\n\n");
    rest = blocks.pop();
    for (const block of blocks) {
      yield Object.fromEntries(block.split("\n").map((line) => line.match(/^(\w*): ?(.*)/s).slice(1)));
    }
  }
}
