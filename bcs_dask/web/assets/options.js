// What a run has beside its traces: other files and what each is for, and the options. See options.py.

import { byId, element } from "./common.js";
import { save } from "./saving.js";

const USUAL = { channels: "auto", cells: false, pool: true, strain_differences: 2, with_embedded: false, without_host: false, without_blanks: false };
const FILES_NAMED = 3;

const shownName = (path) => path.replace(/^traces\/\d+$/, "the traces that you chose").split(/[/\\]/).pop();
const inputs = () => [...byId("options").querySelectorAll("[name]")];

export function drawOptions(run) {
  const lines = Object.entries(run.given).map(([file, role]) => {
    const offered = Object.entries(run.roles).filter(([each]) => each !== "identify" || !run.rows.length || role === each);
    const choices = [...(role ? [] : [["", "Choose what it is for"]]), ...offered].map(([value, words]) => new Option(words, value, false, value === role));
    const select = element("select", { ariaLabel: `What ${shownName(file)} is for`, required: true }, ...choices);
    select.onchange = () => {
      const { value } = select;
      run.given[file] = value;
      save(run, ({ given }) => Object.assign(given, { [file]: value }));
      drawWhatItHas(run);
    };
    return element("li", {}, element("span", {}, shownName(file)), select);
  });
  byId("given").hidden = !lines.length;
  byId("given").querySelector("ul").replaceChildren(...lines);
  for (const input of inputs()) {
    const [property, usual] = [input.type === "checkbox" ? "checked" : "value", run.settings[input.name] ?? USUAL[input.name]];
    input[property] = run.options[input.name] ?? usual;
    input.onchange = () => {
      if (!input.reportValidity()) return;
      const chosen = input.type === "number" ? input.valueAsNumber : input[property];
      const value = chosen === usual ? null : chosen;
      if (value === null) delete run.options[input.name];
      else run.options[input.name] = value;
      save(run, ({ options }) => Object.assign(options, { [input.name]: value }));
      drawWhatItHas(run);
    };
  }
}

// One line, on the table and above the report.
export function drawWhatItHas(run) {
  const few = (names) => names.slice(0, FILES_NAMED).join(", ") + (names.length > FILES_NAMED ? ` and ${names.length - FILES_NAMED} more` : "");
  const filesFor = (role) => Object.keys(run.given).filter((file) => run.given[file] === role);
  const titleOf = (name) => run.roles[name] ?? inputs().find((input) => input.name === name)?.dataset.title ?? name.replaceAll("_", " ");
  const inWords = (value) => (typeof value === "boolean" ? (value ? "yes" : "no") : few((typeof value === "object" ? Object.values(value) : [value]).map((each) => shownName(`${each}`))));
  const files = Object.keys(run.roles).filter((role) => role !== "unused" && filesFor(role).length).map((role) => [role, filesFor(role)]);
  const own = new Map([...files, ...Object.entries(run.options)]);
  const told = (pairs) => pairs.map(([name, value]) => `${titleOf(name)}: ${inWords(value)}.`).join(" ");
  const fromServer = run.is_ours && !run.merged_from.length ? Object.entries(run.settings).filter(([name]) => !own.has(name)) : [];
  const words = [told([...own]), fromServer.length ? `From the server's settings, for every run: ${told(fromServer)}` : ""].join(" ").trim();
  Object.assign(byId("has"), { textContent: words, hidden: !words });
}
