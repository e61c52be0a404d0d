// Talking to the server.

import { parseRow } from "./format.js";

const RECONNECT_MS = 1000;

/** The server's answer that it will not do something. */
export class Refusal extends Error {
  constructor(status, { error, help, place }) {
    super(error);
    Object.assign(this, { status, help, place });
  }
}

/** For this tab only. */
export function useToken(token) {
  sessionStorage.setItem("token", token);
}

export const hasToken = () => Boolean(sessionStorage.getItem("token"));

export async function call(method, path, body) {
  return (await request(path, { method, body: body && JSON.stringify(body) })).json();
}

export async function download(path, name) {
  const href = URL.createObjectURL(await (await request(path)).blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * Hands `take` the `latest` rows of a query and then each new one, until the query ends or `signal`
 * aborts. A stream that breaks off is resumed. EventSource would do that, but cannot send a token.
 */
export async function follow(id, latest, signal, take) {
  let from = -latest;
  while (!signal.aborted) {
    try {
      const response = await request(`api/queries/${id}/stream?truth=true&from=${from}`, { signal });
      for await (const { event, id, data } of events(response.body)) {
        if (event === "end") return;
        if (id === undefined) continue;
        from = Number(id) + 1;
        take(parseRow(data));
      }
    } catch {
      // Asking for the list of queries fails too, and that says why.
    }
    await new Promise((resume) => setTimeout(resume, RECONNECT_MS));
  }
}

async function request(path, options) {
  const token = (sessionStorage.getItem("token") ?? "").replace(/[^!-~]/g, "");
  const response = await fetch(path, { ...options, headers: { Authorization: `Bearer ${token}` } });
  if (response.ok) return response;
  const unexplained = { error: `the server answers ${response.status}` };
  throw new Refusal(response.status, await response.json().catch(() => unexplained));
}

async function* events(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", chunk; !(chunk = await reader.read()).done; ) {
    const blocks = (rest + chunk.value).split("\n\n");
    rest = blocks.pop();
    for (const block of blocks) {
      yield Object.fromEntries(block.split("\n").map((line) => line.match(/^(\w*): ?(.*)/s).slice(1)));
    }
  }
}
