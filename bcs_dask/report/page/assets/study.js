// The samples compared: over time, by their variants, and by their diversity.

import { legendOf, meanOf, OTHERS, styleOf } from "./bars.js";
import { axis, captioned, chart, emptied, groupMarker, plain } from "./charts.js";
import { byId, data, element, groupBy, percent, present, samples, shortened, studyRank, sum } from "./common.js";
import { drawHeatMap } from "./heatmap.js";
import { drawReplicates, replicateLines } from "./replicates.js";
import { groupColumn, groupOf, timeColumn, timesOf, view } from "./view.js";

const MOST_PANELS = 12;
for (const [number, richness, shannon, x, y] of data.study?.diversity ?? []) {
  samples[number].diversity = { richness, shannon, x, y };
}

export function drawStudy(page) {
  drawOverTime();
  drawReplicates();
  drawHeatMap(page);
  const measured = view.chosen.filter((sample) => sample.diversity);
  byId("limit-note").textContent = limitNote(measured);
  const allPure = measured.every((sample) => sample.diversity.richness === 1);
  byId("alpha").hidden = byId("beta").hidden = allPure;
  byId("all-pure").hidden = !allPure || !measured.length;
  if (allPure) return;
  const groups = [...groupBy(measured, groupOf)];
  const points = (make) => groups.map(([group, some], place) => ({
    name: plain(shortened(group ?? "all samples", 30)),
    hovertext: some.map((sample) => plain(sample.name)),
    customdata: some.map((sample) => sample.link),
    marker: groupMarker(place),
    ...make((name) => some.map((sample) => sample.diversity[name]), place),
  }));
  const opening = (plot) => plot.on("plotly_click", ({ points }) => {
    if (points[0].customdata) location.hash = points[0].customdata;
  });
  for (const measure of ["richness", "shannon"]) {
    const box = { type: "box", boxpoints: "all", pointpos: 0, jitter: 0.7, hoveron: "points", hoverinfo: "text+y" };
    const boxes = points((values, x0) => ({ ...box, line: { width: 1 }, fillcolor: "#f3f5f7", x0, y: values(measure) }));
    const ticks = { tickvals: boxes.map((_, place) => place), ticktext: boxes.map((each) => each.name) };
    const few = measure === "richness" && measured.every((sample) => sample.diversity.richness <= 8);
    const yaxis = axis("", { rangemode: "tozero", ...(few && { dtick: 1 }) });
    chart(byId(measure), boxes, { xaxis: axis("", ticks), yaxis }).then(opening);
  }
  const [across, up] = data.study.axes.map((share, place) => `axis ${place + 1}, ${percent(share)} of the spread`);
  const places = points((values) => ({ mode: "markers", hoverinfo: "text", x: values("x"), y: values("y") }));
  // Axes of one scale would change margins that fit themselves, and these the axes again.
  const [xaxis, yaxis] = [axis(across, { automargin: false }), axis(up, { automargin: false, scaleanchor: "x" })];
  const layout = { height: 440, margin: { l: 60, r: 10, t: 24, b: 45 }, showlegend: groups.length > 1, xaxis, yaxis };
  chart(byId("ordination"), places, layout).then(opening);
}

function limitNote(some) {
  const limits = some.map((sample) => sample.limit).filter((limit) => limit !== null).sort((a, b) => a - b);
  const range = [...new Set([limits[0], limits.at(-1)].map((limit) => percent(limit ?? null)))].join(" to ");
  const primers = new Set(some.map((sample) => sample.primer));
  return [
    `A member below a sample's detection limit${range && ` (here ${range})`} is not seen.`,
    "So richness is a lower bound, and a noisy sample looks poorer than a clean one.",
    "Shannon diversity and the ordination follow the abundant members, and suffer less.",
    "Compare samples with like limits, and not with deeper sequencing. Blanks and mocks are left out.",
    data.pooled ? "" : "This run did not join variants across samples, so one organism may count as several.",
    primers.size > 1 ? "These samples were read from different primers, so one organism may count as two variants." : "",
  ].join(" ");
}

function drawOverTime() {
  const column = timeColumn();
  byId("over-time").hidden = column === undefined;
  if (column === undefined) return;
  const [times, rank] = [timesOf(column), studyRank()];
  const timeOf = (sample) => times.get(sample.metadata[column]);
  const timed = view.chosen.filter((s) => timeOf(s) !== undefined && !s.control && present(s).length);
  const groups = [...groupBy(timed, groupColumn() === column ? () => null : groupOf)];
  const panels = emptied(byId("times"));
  const hasReplicates = timed.some((sample) => sample.replicateOf !== undefined);
  byId("time-note").textContent = hasReplicates ? "A dot for each sample, with their mean and range." : "The mean of the samples at each point.";
  for (const [group, some] of groups.slice(0, MOST_PANELS)) {
    const points = [...groupBy(some, timeOf)].sort(([a], [b]) => (a < b ? -1 : 1));
    const means = points.map(([, alike]) => meanOf(alike, rank));
    const taxa = new Set(means.flatMap((mean) => [...mean.fractions.keys()]).map((taxon) => Math.min(taxon, OTHERS)));
    const areas = [...taxa].sort((a, b) => a - b).map((taxon) => {
      const [colour, shape] = styleOf(taxon);
      const own = ([each, fraction]) => (Math.min(each, OTHERS) === taxon ? fraction : 0);
      const name = taxon === OTHERS ? "others" : plain(data.ranks[rank].taxa[taxon]);
      const y = means.map((mean) => sum([...mean.fractions].map(own)));
      return {
        name,
        x: points.map(([time]) => time),
        y,
        stackgroup: "all",
        mode: "lines+markers",
        line: { color: "white", width: 0.7 },
        marker: { color: colour, size: 6, line: { color: "#1f2933", width: 0.7 } },
        fillcolor: colour,
        fillpattern: { shape, bgcolor: colour, fgcolor: "white", fgopacity: 0.6, solidity: 0.18 },
        // The nearest point is often another organism's, whose area is too thin to see there.
        hoveron: points.length > 1 ? "fills" : "points",
        hoverinfo: "text",
        hoverlabel: { bgcolor: "white" },
        text: `${name}: ${[...new Set([Math.min(...y), Math.max(...y)].map(percent))].join(" to ")}`,
      };
    });
    const type = typeof points[0][0] === "string" ? "date" : "linear";
    const layout = { xaxis: axis(plain(data.metadata[column]), { type }), yaxis: axis("", { range: [0, 1.02], tickformat: ".0%" }) };
    chart(captioned(panels, element("b", {}, group ?? "")), hasReplicates ? replicateLines(points, [...taxa], rank) : areas, layout);
  }
  if (groups.length > MOST_PANELS) {
    panels.append(element("p", { className: "quiet" }, `The first ${MOST_PANELS} of ${groups.length} groups. Search for the others.`));
  }
  byId("time-legend").replaceChildren(...legendOf(timed, rank));
}
