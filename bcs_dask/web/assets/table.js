// The table of samples, in which names, primers, blanks and groups are corrected. See table.py.
// The server keeps a row for each file. Here those of one sample stand, and are edited, together.

import { byId, counted, element, say } from "./common.js";
import { save } from "./saving.js";

const LEFT_OUT = "";
const SAMPLES_AT_ONCE = 400;
const SHORT_READS = /\.f(ast)?q(\.\w+)?$/i;
let run;
let shown;
let samples; // each is a list of rows

const cell = (row, column) => row.edits[column] ?? row.found[column] ?? "";
const isUsed = (row) => !cell(row, LEFT_OUT);
const fileName = (row) => row.file.split("/").pop() || "(no file)";
const keyOf = (row) => row.file || `\n${row.found.sample}`;
const textColumns = () => {
  const ofSheet = ["locus", "members"].filter((column) => run.rows.some((row) => row.found[column]));
  return ["sample", "primer", ...ofSheet, ...run.columns];
};
const isOfOneFile = (column) => column === "primer" || column === "locus";

export function drawTable(opened) {
  shown = opened.name === run?.name ? shown : SAMPLES_AT_ONCE;
  run = opened;
  // Without a prototype, a column may be called "constructor".
  for (const row of run.rows) for (const cells of [row.edits, row.found]) Object.setPrototypeOf(cells, null);
  drawRows();
}

function bySample(rows) {
  const groups = new Map();
  for (const row of rows) {
    const name = cell(row, "sample") || row;
    groups.set(name, [...(groups.get(name) ?? []), row]);
  }
  return [...groups.values()];
}

function edit(rows, column, value) {
  for (const row of rows) {
    const isAsFound = value === (row.found[column] ?? "");
    if (isAsFound) delete row.edits[column];
    else row.edits[column] = value;
    save(run, ({ cells }) => cells.push([keyOf(row), column, isAsFound ? null : value]));
  }
}

function drawRows() {
  samples = bySample(run.rows);
  const others = textColumns().slice(2);
  const titles = ["Sample", "Files to use", "Primer", "Blank", ...others];
  byId("rows").tHead.replaceChildren(element("tr", {}, ...titles.map((title) => element("th", {}, title))));
  const lines = samples.slice(0, shown).map((rows) => {
    const inputs = (column) => (isOfOneFile(column) ? rows.map((row) => text([row], column)) : [text(rows, column)]);
    const files = [...rows.map(fileLine), ...(rows.length > 1 ? [separator(rows)] : [])];
    const cells = [[...inputs("sample"), element("small", {})], files, inputs("primer"), [blankTick(rows)], ...others.map(inputs)];
    const line = element("tr", {}, ...cells.map((content) => element("td", {}, element("div", {}, ...content))));
    for (const [place, title] of titles.entries()) line.cells[place].dataset.title = title;
    return line;
  });
  byId("rows").tBodies[0].replaceChildren(...lines);
  byId("more-rows").hidden = samples.length <= shown;
  byId("more-rows").textContent = `Show more of the ${samples.length} samples`;
  describe();
}

function fileLine(row) {
  const box = element("input", { type: "checkbox", checked: isUsed(row), ariaLabel: `Use: ${fileName(row)}` });
  box.onchange = () => {
    edit([row], LEFT_OUT, box.checked ? "" : "yes");
    describe();
  };
  const name = element("span", { title: row.file.replace(/^traces\/\d+\//, "") }, fileName(row));
  const problem = row.problem ? [element("small", { className: "problem" }, row.file ? `Cannot be read: ${row.problem}` : row.problem)] : [];
  return element("div", { className: "file" }, element("label", {}, box, name), ...problem);
}

function separator(rows) {
  const onclick = () => {
    const taken = new Set(run.rows.map((row) => cell(row, "sample")));
    for (const row of rows) {
      const stem = fileName(row).replace(/(\.f(ast)?q)?\.\w+$/i, "");
      let name = stem;
      for (let copy = 2; taken.has(name); copy++) name = `${stem} (${copy})`;
      taken.add(name);
      edit([row], "sample", name);
    }
    drawRows();
  };
  return element("button", { className: "link", ariaLabel: `Separate the files of ${cell(rows[0], "sample")}`, onclick }, "Separate");
}

function blankTick(rows) {
  const checked = rows.some((row) => cell(row, "control"));
  const box = element("input", { type: "checkbox", checked, ariaLabel: `Blank (negative control): ${fileName(rows[0])}` });
  box.onchange = () => edit(rows, "control", box.checked ? "yes" : "");
  return box;
}

function text(rows, column) {
  const value = [...new Set(rows.map((row) => cell(row, column)))].filter(Boolean).join("|");
  const input = element("input", { name: column, value, ariaLabel: `${column}: ${fileName(rows[0])}` });
  if (column === "primer") {
    const [{ detected, file }] = rows;
    const isReads = SHORT_READS.test(file);
    input.setAttribute("list", "primers");
    input.placeholder = input.title = isReads ? detected || "not needed" : detected ? `${detected} (found)` : "not found";
  }
  input.oninput = () => {
    // A sample must have a name, or its files would part.
    edit(rows, column, input.value.trim() || (column === "sample" ? rows[0].found.sample : ""));
    describe();
  };
  input.onpaste = (event) => {
    const lines = event.clipboardData.getData("text").replace(/\r?\n$/, "").split(/\r?\n/);
    if (lines.length < 2) return;
    event.preventDefault();
    const columns = textColumns().slice(textColumns().indexOf(column));
    const targets = isOfOneFile(column) ? samples.flat().map((row) => [row]) : samples;
    const below = targets.slice(targets.findIndex((each) => each.includes(rows[0])));
    for (const [down, each] of below.slice(0, lines.length).entries()) {
      for (const [across, pasted] of lines[down].split("\t").slice(0, columns.length).entries()) edit(each, columns[across], pasted.trim());
    }
    drawRows();
    byId("rows").querySelector(`[aria-label="${CSS.escape(input.ariaLabel)}"]`)?.focus();
  };
  return input;
}

// The heading, and which lines have come to share a name.
function describe() {
  const used = run.rows.filter((row) => row.file && isUsed(row));
  const sets = bySample(used);
  const joined = sets.filter((rows) => rows.length > 1).length;
  const kind = sets.some((rows) => rows.length > 2) ? "set" : "pair";
  const traces = used.filter((row) => !SHORT_READS.test(row.file));
  const primers = [...new Set(traces.map((row) => cell(row, "primer") || row.detected))].filter(Boolean);
  const unreadable = used.filter((row) => row.problem).length;
  byId("found").textContent = [
    `${counted(sets.length, "sample")} in ${counted(used.length, "file")}`,
    joined ? ` (${counted(joined, kind)})` : "",
    primers.length ? `, read from ${new Intl.ListFormat("en").format(primers)}` : "",
    unreadable ? `. ${counted(unreadable, "file")} cannot be read` : "",
  ].join("");
  const firsts = new Set(bySample(samples.map(([row]) => row)).map(([row]) => row));
  for (const [place, line] of [...byId("rows").tBodies[0].rows].entries()) {
    line.querySelector("small").textContent = firsts.has(samples[place][0]) ? "" : "Solved together with the sample of this name above.";
  }
}

byId("more-rows").onclick = () => {
  shown += SAMPLES_AT_ONCE;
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
  save(run, ({ columns }) => columns.push(column));
  drawRows();
};
