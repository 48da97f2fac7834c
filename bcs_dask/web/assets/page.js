// The address chooses the view: # is the start, #run/NAME a run, and #table/NAME its table.

import { byId, call, counted, element, once, request, runPath, say, show, showProgress } from "./common.js";
import { onFiles, refuseOversized, titleOf, upload } from "./drop.js";
import { drawOptions, drawWhatItHas } from "./options.js";
import { forget, isSaved, saved } from "./saving.js";
import { drawTable } from "./table.js";

const POLL_MS = 80;
const RETRY_MS = 2000;
const DOING = {
  scan: "Finding samples and primers",
  solve: "Solving your samples",
  merge: "Merging runs",
  example: "Making an example",
};
const MEANWHILE =
  "You may close this tab: the work goes on. The first run with a new primer takes a little longer.";
let open = null; // the run on show, if files may be added to it
let lastOpened = null; // its name, for the keyboard to come back to
let turn = 0; // an answer to an earlier view is dropped
let uploading = false;
let dropped = false; // since a run was last drawn, so its notes are about that drop

const link = (view, name) => `#${view}/${encodeURIComponent(name)}`;
const hasReport = (run) => "report.html" in run.files;

// Resolves once the view is drawn.
function go(hash) {
  if (location.hash !== hash) history.pushState(null, "", hash);
  return route();
}

async function route() {
  const [view, name] = location.hash.slice(1).split("/").map(decodeURIComponent);
  const mine = ++turn;
  const unsaved = await saved().then(() => "", (error) => error.message);
  let found;
  try {
    found = await call("GET", name ? runPath(name) : "runs");
  } catch (error) {
    if (!byId("working").hidden) setTimeout(() => mine === turn && route(), RETRY_MS);
    throw error;
  }
  if (mine !== turn) return;
  say(unsaved || (found.message ?? ""));
  open = null;
  if (!name) return drawHome(found);
  lastOpened = name;
  if (found.task) {
    const [stage, done, total] = found.progress;
    const cancel = () => call("POST", `${runPath(name)}/cancel`);
    byId("title").textContent = name;
    showProgress({ doing: DOING[found.task], stage, done, total, meanwhile: MEANWHILE, cancel });
    return setTimeout(() => mine === turn && route(), POLL_MS);
  }
  const run = { ...found, name };
  open = run.drops ? run : null;
  const reported = view === "report" || (view === "run" && run.solved);
  (reported ? drawResult : drawReview)(run);
  if (run.solved || !reported) drawWhatItHas(run); // An earlier report may have had other options.
  byId("notes").hidden = !run.notes.length;
  byId("notes").open = !reported || dropped;
  dropped = false;
  byId("notes").firstChild.textContent = counted(run.notes.length, "note");
  byId("notes").lastChild.replaceChildren(...run.notes.map((note) => element("li", {}, note)));
}

function drawHome({ folder, runs }) {
  show("home");
  byId("folder").textContent = `Runs are kept in ${folder}`;
  byId("earlier").hidden = !runs.length;
  byId("merge").hidden = runs.filter((run) => run.status === "finished").length < 2;
  const rows = runs.map(({ name, title, status, changed }) => {
    const box = { type: "checkbox", value: name, disabled: status !== "finished", ariaLabel: `Merge ${title}` };
    const date = new Date(changed).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    const cells = [element("input", box), element("a", { href: link("run", name) }, title), status, date];
    return element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
  });
  byId("runs").tBodies[0].replaceChildren(...rows);
  rows[runs.findIndex(({ name }) => name === lastOpened)]?.querySelector("a").focus();
}

function drawReview(run) {
  show("review", run.title);
  const act = (action, content) => async () => {
    await saved();
    await call("POST", `${runPath(run.name)}/${action}`, content?.());
    await go(link("run", run.name));
  };
  const merging = run.merged_from.length > 0;
  const hasFiles = Object.keys(run.given).length > 0;
  drawTable(run);
  drawOptions(run);
  if (!run.rows.length) byId("found").textContent = merging ? "The runs were not merged" : hasFiles ? "Sequences, and no traces" : "No samples yet";
  byId("table").hidden = !run.rows.length;
  byId("add").hidden = byId("options").hidden = merging;
  byId("pairing").hidden = run.rows.length < 2;
  Object.assign(byId("start"), { hidden: !run.rows.length && !merging && !hasFiles, onclick: once(act("start")) });
  Object.assign(byId("scan"), { hidden: run.drops_read >= run.drops, onclick: once(act("scan")) });
  Object.assign(byId("pair"), { checked: run.pair, onchange: act("pair", () => ({ pair: byId("pair").checked })) });
  Object.assign(byId("back"), { hidden: !hasReport(run), href: link("report", run.name) });
  nameTheReport();
  byId("discard").onclick = once(() => remove(run));
  if (!document.activeElement.offsetParent) byId("found").focus();
}

function nameTheReport() {
  byId("back").textContent = open?.solved ? "Open the report" : "Open the report from before these changes";
}

async function remove(run) {
  const what = run.has_results ? "this run, its results" : "this run";
  if (!confirm(`Remove ${what} and its copies of your files, for good? Your own files stay.`)) return;
  await call("DELETE", `${runPath(run.name)}?results=too`);
  forget(run.name);
  await go("#");
}

function drawResult(run) {
  show("result", run.title);
  const path = `${runPath(run.name)}/files`;
  const frame = element("iframe", { src: `${path}/view`, title: "The report" });
  frame.onload = () => watchFrame(frame.contentWindow);
  byId("result").replaceChildren(frame);
  byId("print").onclick = () => frame.contentWindow.print(); // the browser's own would cut the frame off
  Object.assign(byId("edit"), { hidden: !run.drops, href: link("table", run.name) });
  Object.assign(byId("remove"), { hidden: !run.is_ours, onclick: once(() => remove(run)) });
  byId("stale").hidden = run.solved;
  byId("stale").querySelector("a").href = link("table", run.name);
  byId("kept").textContent = `The files are also in ${run.folder}`;
  const files = Object.entries(run.files).map(([file, label]) => [file, `${label} (${file})`]);
  const links = (pairs) => pairs.map(([what, label]) => element("a", { href: `${path}/${what}`, onclick: download }, label));
  byId("files").replaceChildren(...links([["everything", "Everything, as a zip"], ["records", "A record of each sample, as a zip"], ...files]));
  byId("exports").replaceChildren(...links(Object.entries(run.exports)));
}

// Fetched first, so that a refusal is shown on the page and not saved as a file.
async function download(event) {
  event.preventDefault();
  say("");
  const answer = await request(`${event.currentTarget.href}?rank=${byId("rank").value}`);
  const name = decodeURIComponent(answer.headers.get("Content-Disposition").split("''")[1]);
  const href = URL.createObjectURL(await answer.blob());
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function take(files, role) {
  if (!files.length || uploading) return;
  uploading = true;
  try {
    await refuseOversized(files);
    await saved();
    const name = open?.name ?? (await call("POST", "runs", { title: titleOf(files) })).name;
    turn++;
    say("");
    history.pushState(null, "", link("run", name));
    try {
      await upload(name, files, role);
      dropped = true;
      await call("POST", `${runPath(name)}/scan`);
    } finally {
      await route();
    }
  } finally {
    uploading = false;
  }
}

byId("merge").onsubmit = once(async () => {
  const runs = [...byId("runs").querySelectorAll(":checked")].map((box) => box.value).reverse();
  const { name } = await call("POST", "merge", { runs, title: byId("study").value });
  await go(link("run", name));
});

byId("example").onclick = once(async () => go(link("run", (await call("POST", "example")).name)));

// Another tab may have corrected the table meanwhile.
async function catchUp() {
  const run = open;
  if (!run || document.hidden || byId("review").hidden || !isSaved()) return;
  const { revision } = await call("GET", runPath(run.name)).catch(() => run);
  if (revision !== run.revision && run === open && isSaved() && !uploading) await route();
}
addEventListener("focus", catchUp);
addEventListener("visibilitychange", catchUp);
addEventListener("saved", nameTheReport);

// A click in the report reaches this window only as a loss of focus.
const closeMenu = () => (byId("downloads").open = false);
addEventListener("click", ({ target }) => target.closest("#downloads") || closeMenu());
addEventListener("keydown", ({ key }) => key === "Escape" && closeMenu());
addEventListener("blur", () => document.activeElement.tagName === "IFRAME" && closeMenu());

// Whatever goes wrong is said on the page.
const complain = (event) => {
  event.preventDefault();
  say((event.reason ?? event.error).message);
  scrollTo(0, 0);
};
addEventListener("unhandledrejection", complain);
addEventListener("error", complain);
addEventListener("hashchange", route);
const watchFrame = onFiles(take);
route();
