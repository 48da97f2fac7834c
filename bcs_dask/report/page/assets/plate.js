// The plate map.

import { byId, clear, data, element, largestMembers, samples } from "./common.js";
import { view } from "./view.js";

// Turns to the first plate with a match, if the one on show has none.
export function turnToMatch() {
  const chosen = new Set(view.chosen);
  const hasMatch = (plate) => plate.wells.some(([, , number]) => chosen.has(samples[number]));
  const [shown, first] = [data.plates[byId("plate").selectedIndex], data.plates.findIndex(hasMatch)];
  if (first >= 0 && !hasMatch(shown)) byId("plate").selectedIndex = first;
}

export function drawPlate() {
  const plate = data.plates[byId("plate").selectedIndex];
  if (!plate) return;
  const count = (length, make) => Array.from({ length }, (_, place) => make(place));
  const rows = count(plate.rows, (row) => {
    const letter = element("th", {}, String.fromCharCode(65 + row));
    return element("tr", {}, letter, ...count(plate.columns, () => element("td", {}, element("span", {}))));
  });
  const chosen = new Set(view.chosen);
  for (const [row, column, number] of plate.wells) {
    const sample = samples[number];
    const members = clear(sample).length;
    const sign = { failed: "×", doubtful: `${members}!` }[sample.verdict] ?? members;
    const className = `${sample.verdict} ${chosen.has(sample) ? "" : "faded"}`;
    const title = `${sample.name}: ${sample.result}\n${largestMembers(sample)}`;
    rows[row].cells[column + 1].replaceChildren(element("a", { href: sample.link, className, title, tabIndex: -1 }, sign));
  }
  const numbers = count(plate.columns + 1, (column) => element("th", {}, column || ""));
  byId("wells").className = plate.columns > 12 ? "large" : "";
  byId("wells").replaceChildren(element("tr", {}, ...numbers), ...rows);
}
