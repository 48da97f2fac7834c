// Variants by samples, in the order of their tree.

import { follower } from "./bars.js";
import { byId, collator, data, element, groupBy, narrow, percent, present, shortened, sum } from "./common.js";
import { treeDrawing, treeLayout } from "./tree.js";
import { groupOf, variantOf } from "./view.js";

const MOST_VARIANTS = 80;
const PRINTED_WIDTH = 680;

// By the root of the fraction, so that a faint member still shows.
const heatColour = (fraction) => `hsl(208 80% ${94 - 66 * Math.sqrt(fraction)}%)`;

export function drawHeatMap(page) {
  const groups = groupBy(page.filter((sample) => present(sample).length), groupOf);
  const columns = [...groups.values()].flat();
  const holders = groupBy(columns.flatMap(present), variantOf);
  const total = (variant) => sum(holders.get(variant).map((member) => member.fraction));
  const wanted = new Set([...holders.keys()].sort((a, b) => total(b) - total(a)).slice(0, MOST_VARIANTS));
  const { tips, joins } = data.study;
  const tree = treeLayout(tips.length, joins, (tip) => wanted.has(tips[tip]));
  const inTree = tree.order.map((tip) => tips[tip]);
  const lineage = (variant) => holders.get(variant)[0].lineage;
  const treeless = [...wanted].filter((variant) => !inTree.includes(variant));
  const order = [...inTree, ...treeless.sort((a, b) => collator.compare(lineage(a), lineage(b)))];

  const width = Math.max(narrow.matches ? 16 : 10, Math.min(34, Math.floor((byId("study").clientWidth - 450) / columns.length)));
  const firsts = new Set(groups.size > 1 ? [...groups.values()].map((some) => some[0]) : []);
  const edge = (sample) => (firsts.has(sample) ? "first" : "");
  const rows = order.map((variant) => {
    const { variantLabel: name, variant: id } = holders.get(variant)[0];
    const cells = columns.map((sample) => {
      const fraction = sum(present(sample).filter((m) => variantOf(m) === variant).map((m) => m.fraction));
      const cell = element("td", { className: `cell ${edge(sample)}` });
      if (!fraction) return cell;
      cell.style.cssText = `background: ${heatColour(fraction)}; color: ${fraction > 0.45 ? "white" : "black"}`;
      cell.title = `${sample.name}\n${name}: ${percent(fraction)}`;
      if (width >= 24) cell.append(fraction < 0.005 ? "<1" : Math.round(100 * fraction));
      return cell;
    });
    const heading = element("th", { scope: "row", title: `${name} ${id}` }, follower({ variant, name: `${name} ${id.slice(0, 6)}`.trim() }, name, " ", element("small", {}, id.slice(0, 6))));
    return element("tr", {}, heading, ...cells);
  });
  rows[0]?.prepend(element("td", { rowSpan: rows.length }, treeDrawing(tree, rows.length)));

  const headRow = (cells) => element("tr", {}, element("td", { colSpan: 2 }), ...cells);
  const titles = [...groups].map(([title, some]) => element("th", { className: "first", colSpan: some.length, title }, title));
  const names = columns.map((sample) => {
    const link = element("a", { href: sample.link, title: sample.name, tabIndex: -1 }, shortened(sample.name, 20));
    return element("th", { className: edge(sample), scope: "col" }, link);
  });
  const head = element("thead", {}, ...(firsts.size ? [headRow(titles)] : []), headRow(names));
  byId("heat").replaceChildren(head, element("tbody", {}, ...rows));
  byId("heat").style.setProperty("--cell", `${width}px`);
  byId("heat").style.setProperty("--print-zoom", Math.min(1, PRINTED_WIDTH / (400 + (width + 1) * columns.length)));
  byId("heat-note").textContent = holders.size > wanted.size ? `The ${wanted.size} most abundant of ${holders.size}.` : "";
  byId("heat-scale").replaceChildren(...[0.01, 0.1, 0.5, 1].flatMap((fraction) => [
    element("span", { className: "swatch", style: `background: ${heatColour(fraction)}` }),
    `${percent(fraction)} \u2003`,
  ]));
}
