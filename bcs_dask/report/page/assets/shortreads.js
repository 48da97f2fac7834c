// What became of a sample's short reads, and how well its members explain them.

import { axis, captioned, chart, plain } from "./charts.js";
import { counted, element, percent } from "./common.js";

export function drawShortReads(parent, { design, paired, total, counts, amplicons, cut, coverage, fit }) {
  const row = (title, words) => element("tr", {}, element("th", {}, title), element("td", {}, words));
  const reads = (number) => counted(number, paired ? "pair" : "read");
  const rows = [
    ...Object.entries(counts ?? {}).filter(([, n]) => n).map(([title, n]) => row(title, `${reads(n)}, ${percent(n / total)}`)),
    ...(amplicons ?? []).map((each) =>
      row(`bases ${each.first} to ${each.last}`, reads(each.reads) + (cut ? "" : each.primers && `, primers ${each.primers} cut off`)),
    ),
    ...(cut?.length ? [row("found and cut", cut.join(", "))] : []),
  ];
  const panels = element("div", { className: "charts" });
  const heading = element("h3", {}, `Short reads: ${reads(total)}${design && `, of ${design}`}`);
  parent.append(element("section", { className: "short-reads" }, heading, element("table", { className: "facts" }, ...rows), panels));
  if (coverage?.observed.length) {
    const along = { x0: 0, dx: coverage.step, mode: "lines" };
    const lines = [
      { ...along, name: "observed", y: coverage.observed, fill: "tozeroy", line: { color: "#9fc5e8", width: 1 } },
      { ...along, name: "fitted", y: coverage.fitted, line: { color: "#1f2933", width: 1.5 } },
    ];
    const place = captioned(panels, element("b", {}, "Coverage along the gene"));
    chart(place, lines, { showlegend: true, xaxis: axis("position in the gene"), yaxis: axis("reads") });
  }
  if (fit?.observed.length) {
    const shifted = (numbers) => numbers.map((number) => number + 1); // a log axis has no zero
    const ends = shifted([0, Math.max(...fit.observed, ...fit.fitted)]);
    const hovertext = fit.label.map((label, n) => `${plain(label)}: ${fit.observed[n]} observed, ${Math.round(fit.fitted[n])} fitted`);
    const lines = [
      { x: ends, y: ends, mode: "lines", line: { color: "#9aa5b1", width: 1 }, hoverinfo: "skip" },
      { x: shifted(fit.fitted), y: shifted(fit.observed), mode: "markers", marker: { color: "#0b5cc4" }, hovertext, hoverinfo: "text" },
    ];
    const place = captioned(panels, element("b", {}, "Observed against fitted reads"), `: each point is a ${fit.unit}, and should lie on the line`);
    const log = { type: "log", dtick: 1 };
    chart(place, lines, { xaxis: axis("fitted reads + 1", log), yaxis: axis("observed reads + 1", log) });
  }
}
