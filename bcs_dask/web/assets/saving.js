// Corrections on their way to the server. Each is sent by itself, so two tabs undo nothing of each other's.

import { byId, call, runPath, say } from "./common.js";

const RETRY_MS = 2000;
const pending = new Map(); // by the run's name
let sending = Promise.resolve();
let [complaint, retry] = ["", null];

// `add` puts a correction among those that wait: { cells, columns, given, options }.
export function save(run, add) {
  if (!pending.has(run.name)) pending.set(run.name, { run, corrections: [] });
  Object.assign(pending.get(run.name), { run }).corrections.push(add);
  saved().catch(() => {});
}

// Resolves when the server has every correction. After a failure it tries again.
export function saved() {
  sending = sending.catch(() => {}).then(send);
  return sending;
}

export const isSaved = () => pending.size === 0;
export const forget = (name) => pending.delete(name);

async function send() {
  clearTimeout(retry);
  for (const [name, { run, corrections }] of pending) {
    const [content, count] = [{ cells: [], columns: [], given: {}, options: {} }, corrections.length];
    for (const add of corrections) add(content);
    try {
      const { revision, solved } = await call("PATCH", runPath(name), content);
      // If another tab has saved meanwhile, this one stays behind, and catches up when it is looked at.
      Object.assign(run, { solved, revision: revision === run.revision + 1 ? revision : run.revision });
    } catch (error) {
      if (error.status === 404) pending.delete(name);
      else retry = setTimeout(() => saved().catch(() => {}), RETRY_MS);
      complaint = `Your last corrections are not saved yet. ${error.message}`;
      say(complaint);
      throw new Error(complaint);
    }
    corrections.splice(0, count);
    if (!corrections.length) pending.delete(name);
    dispatchEvent(new Event("saved"));
  }
  if (complaint && byId("message").textContent === complaint) say("");
}

addEventListener("beforeunload", (event) => complaint && !isSaved() && event.preventDefault());
