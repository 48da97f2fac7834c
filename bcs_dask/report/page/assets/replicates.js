// Samples that the sheet marks as replicates: each one's share of each organism, and their spread.

import { meanOf, OTHERS, painted, styleOf } from "./bars.js";
import { plain } from "./charts.js";
import { byId, counted, data, element, groupBy, percent, present, studyRank, sum } from "./common.js";
import { view } from "./view.js";

const MOST_SETS = 24;
const TAXA_IN_SET = 10;

// A taxon's share in each of these samples, with a zero where it was not found.
const sharesOf = (taxon, some, rank) => some.map((sample) => meanOf([sample], rank).fractions.get(taxon) ?? 0);

export function drawReplicates() {
  const marked = view.chosen.filter((sample) => sample.replicateOf !== undefined);
  const sets = [...groupBy(marked, (sample) => sample.replicateOf)];
  byId("replicates").hidden = !sets.length;
  const figures = sets.slice(0, MOST_SETS).map(([name, all]) => replicateFigure(name, all));
  if (sets.length > MOST_SETS) {
    figures.push(element("p", { className: "quiet" }, `The first ${MOST_SETS} of ${sets.length} sets. Search for the others.`));
  }
  byId("replicate-sets").replaceChildren(...figures);
}

function replicateFigure(name, all) {
  const [rank, some] = [studyRank(), all.filter((sample) => present(sample).length)];
  const means = [...meanOf(some, rank).fractions].sort(([, a], [, b]) => b - a);
  const rows = means.slice(0, TAXA_IN_SET).map(([taxon, mean]) => {
    const shares = sharesOf(taxon, some, rank);
    const [least, most] = [Math.min(...shares), Math.max(...shares)];
    const span = element("span", { className: "span", style: `left: ${100 * least}%; width: ${100 * (most - least)}%` });
    const dots = some.map((sample, place) => {
      const title = `${sample.name}: ${percent(shares[place])}`;
      return painted(element("a", { href: sample.link, title, ariaLabel: title, style: `left: ${100 * shares[place]}%` }), taxon);
    });
    const words = some.length > 1 ? `${percent(mean)} (${Math.round(100 * least)} to ${Math.round(100 * most)})` : percent(mean);
    return element("tr", {},
      element("th", { scope: "row" }, data.ranks[rank].taxa[taxon]),
      element("td", {}, element("div", { className: "scale" }, span, ...dots)),
      element("td", {}, words));
  });
  const lacking = all.length - some.length;
  const count = `: ${counted(some.length, "replicate")}${lacking ? `, and ${lacking} without an answer` : ""}`;
  return element("figure", {}, element("figcaption", {}, element("b", {}, name), count), element("table", { className: "spread" }, ...rows));
}

// For the chart over time: each taxon's mean with its range, and a dot for each sample.
export function replicateLines(points, taxa, rank) {
  return taxa.filter((taxon) => taxon < OTHERS).flatMap((taxon) => {
    const shares = points.map(([, alike]) => sharesOf(taxon, alike, rank));
    const means = shares.map((own) => sum(own) / own.length);
    const [name, [color, hatching]] = [plain(data.ranks[rank].taxa[taxon]), styleOf(taxon)];
    const range = {
      array: shares.map((own, place) => Math.max(...own) - means[place]),
      arrayminus: shares.map((own, place) => means[place] - Math.min(...own)),
      color,
    };
    const each = {
      x: points.flatMap(([time, alike]) => alike.map(() => time)),
      y: shares.flat(),
      text: points.flatMap(([, alike]) => alike.map((sample) => plain(sample.name))),
      marker: { color, size: 6, line: { color: "#1f2933", width: 0.7 } },
      hovertemplate: "%{text}<br>%{fullData.name}: %{y:.1%}<extra></extra>",
    };
    const mean = { x: points.map(([time]) => time), y: means, error_y: range, line: { color, dash: hatching ? "dash" : "solid" }, hoverinfo: "skip" };
    return [{ name, mode: "lines", ...mean }, { name, mode: "markers", ...each }];
  });
}
