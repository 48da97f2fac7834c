// One organism through all samples, also those that lack it: by group, and over time.

import { axis, captioned, chart, emptied, groupMarker, plain } from "./charts.js";
import { byId, counted, data, element, groupBy, percent, present, shortened, sum } from "./common.js";
import { groupColumn, groupOf, timeColumn, timesOf, view } from "./view.js";

const SAMPLES_SHOWN = 384;
const LABELS_SHOWN = 6;

export function drawOrganism(followed) {
  byId("organism").hidden = !followed;
  if (!followed) return;
  const shareOf = (sample) => sum(present(sample).filter(followed.has).map((member) => member.fraction));
  const all = view.compared.filter(isCounted);
  const labels = [...new Set(view.compared.flatMap(present).filter(followed.has).map((member) => member.label))];
  const more = labels.length > LABELS_SHOWN ? `, and ${labels.length - LABELS_SHOWN} more` : "";
  byId("organism-name").textContent = followed.name;
  byId("organism-about").textContent = [
    `Found in ${all.filter(shareOf).length} of ${counted(all.length, "sample")}.`,
    all.length ? `Its mean share of them all is ${percent(mean(all.map(shareOf)))}.` : "",
    all.length < view.compared.length ? "Blanks, and samples without an answer, are in no mean." : "",
    labels.some((label) => label !== followed.name) ? `It stands for ${labels.slice(0, LABELS_SHOWN).join(", ")}${more}.` : "",
  ].join(" ");
  const groups = [...groupBy(view.compared, groupOf)];
  const shown = Math.ceil(SAMPLES_SHOWN / groups.length);
  byId("organism-groups").replaceChildren(...groups.map(([group, some]) => groupFigure(group, some, shareOf, shown)));
  drawShareOverTime(all, shareOf);
}

const isCounted = (sample) => !sample.control && present(sample).length > 0;
const mean = (numbers) => sum(numbers) / numbers.length;

function groupFigure(group, some, shareOf, shown) {
  const rows = some.slice(0, shown).map((sample) => {
    const hasAnswer = sample.verdict !== "failed";
    const bar = element("span", { className: "portion", style: `width: ${100 * shareOf(sample)}%` });
    return element("tr", {},
      element("th", { scope: "row" }, element("a", { href: sample.link, title: sample.name }, shortened(sample.name, 24))),
      element("td", {}, hasAnswer ? element("div", { className: "scale" }, bar) : ""),
      element("td", {}, hasAnswer ? percent(shareOf(sample)) + (sample.control ? " (blank)" : "") : "no answer"));
  });
  const shares = some.filter(isCounted).map(shareOf);
  const words = shares.length ? `: a mean of ${percent(mean(shares))} in ${counted(shares.length, "sample")}` : "";
  const figure = element("figure", {}, element("table", { className: "spread" }, ...rows));
  if (group !== null) figure.prepend(element("figcaption", {}, element("b", {}, group), words));
  if (some.length > shown) {
    const onclick = () => figure.replaceWith(groupFigure(group, some, shareOf, Infinity));
    figure.append(element("button", { onclick }, `Show all ${some.length}`));
  }
  return figure;
}

function drawShareOverTime(all, shareOf) {
  const [column, place] = [timeColumn(), emptied(byId("organism-times"))];
  if (column === undefined) return;
  const times = timesOf(column);
  const timeOf = (sample) => times.get(sample.metadata[column]);
  const timed = all.filter((sample) => timeOf(sample) !== undefined);
  if (!timed.length) return;
  const groups = [...groupBy(timed, groupColumn() === column ? () => null : groupOf)];
  const lines = groups.flatMap(([group, some], number) => {
    const points = [...groupBy(some, timeOf)].sort(([a], [b]) => (a < b ? -1 : 1));
    const marker = groupMarker(number);
    const own = { name: plain(group ?? "all samples"), legendgroup: `${number}` };
    const text = some.map((sample) => plain(sample.name));
    const means = { x: points.map(([time]) => time), y: points.map(([, alike]) => mean(alike.map(shareOf))) };
    return [
      { ...own, ...means, mode: "lines", line: { color: marker.color }, hoverinfo: "skip" },
      { ...own, x: some.map(timeOf), y: some.map(shareOf), text, marker, mode: "markers", cliponaxis: false, showlegend: false, hovertemplate: "%{text}: %{y:.1%}<extra></extra>" },
    ];
  });
  const xaxis = axis(plain(data.metadata[column]), { type: typeof timeOf(timed[0]) === "string" ? "date" : "linear" });
  const layout = { showlegend: groups.length > 1, xaxis, yaxis: axis("", { rangemode: "tozero", tickformat: ".0%" }) };
  chart(captioned(place, element("b", {}, "Its share over time"), ": a dot for each sample, and a line through their means"), lines, layout);
}
