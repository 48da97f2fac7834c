// Trees: the layout that the heat map shares, and the variants among their type strains.

import { byId, data, element, groupBy, present } from "./common.js";
import { recordLink } from "./members.js";
import { view } from "./view.js";

const SVG = "http://www.w3.org/2000/svg";
const TREE_ROW = 20; // pixels, as in report.css

// The wanted tips in the tree's order, and the branches between them as an SVG path.
// The root is at 0 across, and each tip has a row of height 1.
export function treeLayout(tips, joins, isWanted) {
  const [order, branches, depths] = [[], [], []];
  function visit(node, depth) {
    if (node < tips) {
      if (!isWanted(node)) return null;
      depths.push(depth);
      return { row: order.push(node) - 0.5, depth };
    }
    const [one, other, length, otherLength] = joins[node - tips];
    const [a, b] = [visit(one, depth + length), visit(other, depth + otherLength)];
    if (!a || !b) return a ?? b;
    branches.push(`M${a.depth} ${a.row}H${depth}V${b.row}H${b.depth}`);
    return { row: (a.row + b.row) / 2, depth };
  }
  const start = (tips && visit(tips + joins.length - 1, 0)?.depth) || 0;
  const width = Math.max(start, ...depths) - start || 0.01;
  const leaders = depths.map((depth, row) => `M${depth} ${row + 0.5}H${start + width}`);
  return { order, start, width, path: branches.join(""), leaders: leaders.join("") };
}

export function treeDrawing({ start, width, path, leaders }, rows) {
  const drawing = document.createElementNS(SVG, "svg");
  drawing.setAttribute("viewBox", `${start - 0.02 * width} 0 ${1.04 * width} ${rows}`);
  drawing.setAttribute("preserveAspectRatio", "none");
  drawing.style.height = `${TREE_ROW * rows - 1}px`;
  for (const [steps, className] of [[path, "branches"], [leaders, "leaders"]]) {
    const lines = drawing.appendChild(document.createElementNS(SVG, "path"));
    lines.setAttribute("d", steps);
    lines.setAttribute("class", className);
    lines.setAttribute("vector-effect", "non-scaling-stroke");
  }
  return drawing;
}

export function drawTree() {
  const { variants, strains, joins } = data.study.tree;
  const holders = groupBy(view.chosen.flatMap((sample) => present(sample).map((member) => [member.variant, sample])), ([id]) => id);
  const isWanted = (tip) => tip >= variants.length || holders.has(variants[tip][0]);
  const layout = treeLayout(variants.length + strains.length, joins, isWanted);
  const rows = layout.order.map((tip) => {
    if (tip >= variants.length) {
      const [species, record] = strains[tip - variants.length];
      return element("tr", {}, element("td", { className: "strain" }, element("i", {}, species), element("sup", {}, "T"), " ", element("small", {}, recordLink(record))));
    }
    const [id, label] = variants[tip];
    const some = [...new Set(holders.get(id).map(([, sample]) => sample))];
    const more = some.length > 1 ? ` and ${some.length - 1} more` : "";
    const where = element("small", {}, `${id.slice(0, 6)}, in `, element("a", { href: some[0].link }, some[0].name), more);
    return element("tr", {}, element("td", { title: `${label} ${id}` }, element("b", {}, label), " ", where));
  });
  rows[0]?.prepend(element("td", { rowSpan: rows.length, className: "drawing" }, treeDrawing(layout, rows.length)));
  byId("tree-tips").replaceChildren(element("tbody", {}, ...rows));
  const scale = 10 ** Math.floor(Math.log10(layout.width));
  byId("tree-scale").style.width = `calc(var(--tree-width) * ${scale / (1.04 * layout.width)})`;
  byId("tree-scale-words").textContent = `${scale.toPrecision(1)} changes for each base`;
  byId("tree-note").textContent = data.study.sequenced > variants.length ? `The ${variants.length} most abundant of ${data.study.sequenced} variants.` : "";
}
