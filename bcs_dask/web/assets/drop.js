// From a drop or a file dialog to files on the server. A file travels as { path, file }.

import { byId, call, request, runPath, showProgress } from "./common.js";

export function onFiles(take) {
  const dragging = (is) => document.body.classList.toggle("dragging", is);
  watchDrops(window, take, dragging);
  let role = ""; // of the files that the open dialog is for
  for (const button of document.querySelectorAll("[data-choose]")) {
    const input = byId(button.dataset.choose);
    button.onclick = () => {
      role = button.dataset.role ?? "";
      input.click();
    };
    input.onchange = () => {
      const files = [...input.files].map((file) => ({ path: file.webkitRelativePath || file.name, file }));
      input.value = "";
      const chosenFor = role;
      role = "";
      return take(files, chosenFor);
    };
  }
  return (frame) => watchDrops(frame, take, dragging);
}

function watchDrops(target, take, dragging) {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  target.addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    dragging(true);
  });
  target.addEventListener("dragleave", (event) => event.relatedTarget || dragging(false));
  target.addEventListener("drop", async (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    dragging(false);
    // The items are gone once this handler waits for anything.
    const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
    const dropped = items.map((item) => item.webkitGetAsEntry() ?? item.getAsFile());
    await take((await Promise.all(dropped.map(filesIn))).flat());
  });
}

async function filesIn(entry) {
  if (!entry.fullPath) return [{ path: entry.name, file: entry }];
  const promised = (start) => new Promise(start);
  if (entry.isFile) return [{ path: entry.fullPath.slice(1), file: await promised(entry.file.bind(entry)) }];
  const [reader, found] = [entry.createReader(), []];
  // A folder is listed a hundred entries at a time.
  for (let some; (some = await promised(reader.readEntries.bind(reader))).length; ) {
    found.push(...(await Promise.all(some.map(filesIn))).flat());
  }
  return found;
}

export function titleOf(files) {
  const tops = [...new Set(files.map(({ path }) => path.split("/")[0]))];
  const archives = tops.filter((top) => /\.(zip|tar|tgz|tar\.\w+)$/i.test(top));
  const folders = tops.filter((top) => files.some(({ path }) => path.startsWith(`${top}/`)));
  const stem = (file) => file.replace(/(\.(tar|fastq|fq|fasta))?\.\w+$/, "");
  const more = archives.length || tops.length === 1 ? "" : ` and ${tops.length - 1} more`;
  return folders[0] ?? stem(archives[0] ?? tops[0]).slice(0, 44) + more;
}

export async function refuseOversized(files) {
  const { limit } = await call("GET", "runs");
  const large = files.find(({ file }) => file.size > limit);
  if (!large) return;
  throw new Error(`${large.path} is larger than ${limit / 1e9} GB. Split it, or give it to bcs run in a terminal.`);
}

export async function upload(name, files, role) {
  const { drop } = await call("POST", `${runPath(name)}/drops${role ? `?role=${role}` : ""}`);
  const stop = new AbortController();
  const warn = (event) => event.preventDefault();
  addEventListener("beforeunload", warn);
  try {
    for (const [done, { path, file }] of files.entries()) {
      const meanwhile = "Keep this tab open until the files are copied.";
      const cancel = () => stop.abort();
      showProgress({ doing: "Taking your files", stage: "Copied", done, total: files.length, meanwhile, cancel });
      const address = `${runPath(name)}/drops/${drop}?name=${encodeURIComponent(path.toWellFormed?.() ?? path)}`;
      await request(address, { method: "PUT", body: file, signal: stop.signal });
    }
  } finally {
    removeEventListener("beforeunload", warn);
  }
}
