// The table of files, in which names, primers, blanks and groups are corrected. See table.py.

import { byId, call, counted, element, runPath, say } from "./common.js";

const LEFT_OUT = "";
const ROWS_AT_ONCE = 400;
const SHORT_READS = /\.f(ast)?q(\.\w+)?$/i;
let run, shown;
let saving = Promise.resolve();
let unsaved = false;

const cell = (row, column) => row.edits[column] ?? row.found[column] ?? "";
const used = () => run.rows.filter((row) => !cell(row, LEFT_OUT));
const textColumns = () => {
  const ofSheet = ["locus", "members"].filter((column) => run.rows.some((row) => row.found[column]));
  return ["sample", "primer", ...ofSheet, ...run.columns];
};

export function drawTable(opened) {
  [run, shown] = [opened, ROWS_AT_ONCE];
  // Without a prototype, a column may be called "constructor".
  for (const row of run.rows) for (const cells of [row.edits, row.found]) Object.setPrototypeOf(cells, null);
  drawRows();
}

// Resolves when the server has every correction.
export const saved = () => saving;

function save() {
  if (unsaved) return;
  unsaved = true;
  const { name, columns, rows } = run;
  saving = saving.catch(() => {}).then(() => {
    unsaved = false;
    const content = { columns, files: rows.map((row) => row.file), edits: rows.map((row) => row.edits) };
    return call("PUT", runPath(name), content);
  });
  saving.catch((error) => say(error.message));
}

function edit(row, column, value) {
  if (value === (row.found[column] ?? "")) delete row.edits[column];
  else row.edits[column] = value;
  save();
}

function drawRows() {
  const [sample, primer, ...others] = textColumns();
  const titles = ["Use", "File", "Sample", "Primer", "Blank", ...others];
  byId("rows").tHead.replaceChildren(element("tr", {}, ...titles.map((title) => element("th", {}, title))));
  const lines = run.rows.slice(0, shown).map((row) => {
    const file = element("span", { title: row.file }, fileName(row));
    const cells = [
      tick(row, LEFT_OUT, "Use", false),
      element("div", { className: "file" }, file, element("small", {})),
      text(row, sample),
      text(row, primer),
      tick(row, "control", "Blank (negative control)", true),
      ...others.map((column) => text(row, column)),
    ];
    const line = element("tr", {}, ...cells.map((content) => element("td", {}, content)));
    titles.forEach((title, place) => place > 1 && (line.cells[place].dataset.title = title));
    return line;
  });
  byId("rows").tBodies[0].replaceChildren(...lines);
  byId("more-rows").hidden = run.rows.length <= shown;
  byId("more-rows").textContent = `Show more of the ${run.rows.length} files`;
  describe();
}

const fileName = (row) => row.file.split("/").pop() || "(no file)";

function tick(row, column, label, meansYes) {
  const box = element("input", { type: "checkbox", checked: Boolean(cell(row, column)) === meansYes });
  box.ariaLabel = `${label}: ${fileName(row)}`;
  box.onchange = () => {
    // A sample is a blank with all of its files.
    const alike = (other) => column === "control" && cell(other, "sample") === cell(row, "sample");
    const rows = run.rows.filter((other) => other === row || alike(other));
    for (const each of rows) edit(each, column, box.checked === meansYes ? "yes" : "");
    for (const [place, line] of [...byId("rows").tBodies[0].rows].entries()) {
      line.querySelectorAll("[type=checkbox]")[1].checked = Boolean(cell(run.rows[place], "control"));
    }
    describe();
  };
  return box;
}

function text(row, column) {
  const input = element("input", { name: column, value: cell(row, column), ariaLabel: `${column}: ${fileName(row)}` });
  if (column === "primer") {
    input.setAttribute("list", "primers");
    input.placeholder = row.detected ? `${row.detected} (found)` : SHORT_READS.test(row.file) ? "not needed" : "not found";
  }
  input.oninput = () => {
    edit(row, column, input.value.trim());
    describe();
  };
  input.onpaste = (event) => {
    const lines = event.clipboardData.getData("text").replace(/\r?\n$/, "").split(/\r?\n/);
    if (lines.length < 2) return;
    event.preventDefault();
    const columns = textColumns().slice(textColumns().indexOf(column));
    run.rows.slice(run.rows.indexOf(row)).slice(0, lines.length).forEach((each, down) => {
      const values = lines[down].split("\t").slice(0, columns.length);
      values.forEach((value, across) => edit(each, columns[across], value.trim()));
    });
    drawRows();
  };
  return input;
}

// The heading, and which files make one sample.
function describe() {
  const samples = new Map();
  const nameOf = (row) => cell(row, "sample") || row;
  for (const row of used()) samples.set(nameOf(row), [...(samples.get(nameOf(row)) ?? []), row]);
  const joined = [...samples.values()].filter((rows) => rows.length > 1).length;
  const largest = [...samples.values()].reduce((most, rows) => Math.max(most, rows.length), 0);
  const primers = [...new Set(used().map((row) => cell(row, "primer") || row.detected))].filter(Boolean);
  byId("found").textContent = [
    `${counted(samples.size, "sample")} in ${counted(used().length, "file")}`,
    joined ? ` (${counted(joined, largest > 2 ? "set" : "pair")})` : "",
    primers.length ? `, read from ${new Intl.ListFormat("en").format(primers)}` : "",
  ].join("");
  [...byId("rows").tBodies[0].rows].forEach((line, place) => {
    const row = run.rows[place];
    const together = cell(row, LEFT_OUT) ? [] : samples.get(nameOf(row));
    line.classList.toggle("left-out", !together.length);
    line.classList.toggle("joined", together.length > 1 && together.includes(run.rows[place - 1]));
    line.querySelector("small").textContent =
      together.length > 1 ? `read ${together.indexOf(row) + 1} of ${together.length} of this sample` : "";
  });
}

byId("more-rows").onclick = () => {
  shown += ROWS_AT_ONCE;
  drawRows();
};
byId("new-column").onsubmit = (event) => {
  event.preventDefault();
  const column = byId("column").value.trim();
  const taken = ["", "file", "control", "locus", "members", ...textColumns()].map((name) => name.toLowerCase());
  if (taken.includes(column.toLowerCase())) throw new Error("That name is taken. Choose another for the column.");
  run.columns.push(column);
  byId("column").value = "";
  say("");
  save();
  drawRows();
};
