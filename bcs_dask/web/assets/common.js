// What the page's parts share. Users' text reaches the page only as text nodes, never as markup.

export const byId = (id) => document.getElementById(id);
export const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
export const runPath = (name) => `runs/${encodeURIComponent(name)}`;

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export async function request(path, options) {
  const answer = await fetch(path, options).catch((error) => {
    if (error.name === "AbortError") throw new Error("Cancelled.");
    throw new Error("bcs serve does not answer. Start it again: your runs are kept.");
  });
  if (!answer.ok) throw Object.assign(new Error(await answer.text()), { status: answer.status });
  return answer;
}

export async function call(method, path, content) {
  const answer = await request(path, { method, body: content && JSON.stringify(content) });
  return JSON.parse((await answer.text()) || "null");
}

// A second click does nothing while the first is at work.
export function once(act) {
  let busy = false;
  return async (event) => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    try {
      await act();
    } finally {
      busy = false;
    }
  };
}

export function say(message) {
  byId("message").textContent = message;
  byId("message").hidden = !message;
}

export function show(view, title = "") {
  for (const main of document.querySelectorAll("main")) main.hidden = main.id !== view;
  byId("finished").hidden = view !== "result";
  for (const id of ["notes", "has", "stale"]) byId(id).hidden = true;
  byId("title").textContent = title;
  if (view !== "result") byId("result").replaceChildren();
}

export function showProgress({ doing, stage, done, total, meanwhile, cancel }) {
  show("working", byId("title").textContent);
  byId("doing").textContent = doing;
  byId("stage").textContent = total ? `${stage}: ${done} of ${total}` : `${stage} …`;
  if (done) Object.assign(byId("progress"), { max: total, value: done });
  else byId("progress").removeAttribute("value");
  byId("meanwhile").textContent = meanwhile;
  byId("cancel").onclick = cancel;
}
