// The batch: search, verdict, group and sort order choose the samples, and a view shows a page.

import { drawBars } from "./bars.js";
import { byId, data, element, largestMembers, percent, present, printing, RANKS, sampleLinks, samples, shortened, sum, tableRow, verdictTag } from "./common.js";
import { drawIsolates } from "./isolates.js";
import { drawOrganism } from "./organism.js";
import { drawPlate, turnToMatch } from "./plate.js";
import { organismNamed } from "./search.js";
import { drawStudy } from "./study.js";
import { drawTree } from "./tree.js";
import { choose, recall, remember, timeColumns, view } from "./view.js";

export const PAGE = 96;
const ADVICE_SHOWN = 12;
const USUAL_GROUPS = 12; // a column with more values than these is no first choice to group by

const columns = [
  { title: "Sample", key: (s) => s.name, cell: (s) => element("a", { href: s.link }, s.name), plain: true },
  { title: "Result", key: (s) => s.result, cell: verdictTag, plain: true },
  { title: "Organisms", key: (s) => present(s)[0]?.label ?? "", cell: largestMembers, plain: true, long: true },
  { title: "Well", key: (s) => s.well },
  { title: "Blank", key: (s) => (s.control ? "yes" : "") },
  { title: "Explained", key: (s) => s.explained ?? "", cell: (s) => percent(s.explained) },
  { title: "Detection limit", key: (s) => s.limit ?? "", cell: (s) => percent(s.limit) },
  { title: "Primer", key: (s) => s.primer },
  ...data.metadata.map((title, place) => ({ title, key: (s) => s.metadata[place] })),
].filter((column) => samples.some((sample) => column.key(sample) !== ""));

export function drawBatch() {
  remember();
  for (const each of document.querySelectorAll(".verdict")) each.setAttribute("aria-pressed", each.dataset.verdict === view.verdict);
  const [first, total] = [view.page * PAGE, view.chosen.length];
  const page = view.chosen.slice(first, first + PAGE);
  const isList = view.tab === "isolates" || view.tab === "tree";
  const paged = total > PAGE && !isList;
  const matching = total < samples.length ? `${total} of ${samples.length} samples match` : "";
  const paging = paged ? `Showing ${first + 1} to ${first + page.length} of ${total}` : "";
  byId("shown").textContent = [matching, paging].filter(Boolean).join(". ");
  byId("paging").hidden = !paged;
  byId("page-back").disabled = first === 0;
  byId("page-on").disabled = first + PAGE >= total;
  byId("ranking").hidden = isList || (view.tab === "study" && !timeColumns.length && !data.study.replicates.length);
  byId("grouping").hidden = isList || !data.metadata.length;
  for (const link of byId("tabs").children) {
    link.ariaCurrent = link.dataset.tab === view.tab ? "page" : null;
    byId(link.dataset.tab).hidden = link.dataset.tab !== view.tab;
  }
  drawOrganism(isList ? null : view.followed);
  if (view.tab === "isolates") return drawIsolates();
  if (view.tab === "tree") return drawTree();
  if (view.tab === "study") return drawStudy(page);
  drawBars(page);
  drawPlate();
  drawAdvice();
  drawTable(page);
}

function drawTable(page) {
  const rows = page.map((sample) => {
    const row = tableRow(columns.map(({ title, key, cell, plain, long }) => (
      { content: (cell ?? key)(sample), title: !plain && title, long }
    )));
    row.onclick = () => getSelection().isCollapsed && (location.hash = sample.link);
    row.dataset.sample = sample.number;
    return row;
  });
  byId("samples").tBodies[0].replaceChildren(...rows);
  for (const [place, heading] of [...byId("samples").tHead.rows[0].cells].entries()) {
    if (columns[place] === view.column) heading.setAttribute("aria-sort", view.descending ? "descending" : "ascending");
    else heading.removeAttribute("aria-sort");
  }
}

export function drawAdvice(shown = printing.now ? Infinity : ADVICE_SHOWN) {
  const chosen = new Set(view.chosen);
  const advice = data.advice
    .map(([text, numbers]) => [text, numbers.map((number) => samples[number]).filter((sample) => chosen.has(sample))])
    .filter(([, some]) => some.length);
  const items = advice.slice(0, shown).map(([text, some]) => element("li", {}, text, element("br", {}), sampleLinks(some, undefined, 3)));
  if (advice.length > shown) {
    items.push(element("button", { onclick: () => drawAdvice(advice.length) }, `Show all ${advice.length}`));
  }
  byId("checks").hidden = !advice.length;
  byId("advice").replaceChildren(...items);
}

// Turns to the page that lists this sample.
export function turnTo(sample) {
  if (view.chosen.includes(sample)) view.page = Math.floor(view.chosen.indexOf(sample) / PAGE);
}

export function setUpBatch() {
  const again = () => {
    view.page = 0;
    choose();
    turnToMatch();
    drawBatch();
  };
  const headings = columns.map((column) => {
    const heading = element("th", {}, element("button", {}, column.title));
    heading.onclick = () => {
      view.descending = view.column === column && !view.descending;
      view.column = column;
      again();
    };
    return heading;
  });
  byId("samples").tHead.append(element("tr", {}, ...headings));

  for (const button of document.querySelectorAll(".verdict")) {
    button.onclick = () => {
      view.verdict = view.verdict === button.dataset.verdict ? null : button.dataset.verdict;
      again();
    };
  }

  const offer = (id, names) => byId(id).append(...names.map((name) => new Option(name)));
  offer("rank", data.ranks.slice(0, RANKS).map((rank) => rank.name));
  offer("group", data.metadata);
  offer("time", timeColumns.map((place) => data.metadata[place]));
  offer("plate", data.plates.map((plate) => shortened(plate.name.split("/").slice(-2).join("/"), 36)));
  byId("rank").value = data.firstRank;
  byId("group").selectedIndex = 1 + data.metadata.findIndex((title, place) => {
    if (/^\W*(expected|total|replicate[\W_]*of)\W*$/i.test(title)) return false;
    const { size } = new Set(samples.map((sample) => sample.metadata[place]));
    return size > 1 && size <= Math.min(USUAL_GROUPS, samples.length / 2) && !timeColumns.includes(place);
  });
  byId("plate").hidden = data.plates.length < 2;
  byId("plates").hidden = !data.plates.length;
  const placed = sum(data.plates.map((plate) => plate.wells.length));
  byId("without-well").textContent = `Only ${placed} of the ${samples.length} samples have a known well.`;
  byId("without-well").hidden = placed === samples.length;
  byId("tabs").hidden = !data.study;
  document.querySelector("[data-tab=isolates]").hidden = !data.study?.picks.length;
  document.querySelector("[data-tab=tree]").hidden = !data.study?.tree.joins.length;
  const turn = (pages) => () => {
    view.page += pages;
    drawBatch();
  };
  byId("page-back").onclick = turn(-1);
  byId("page-on").onclick = turn(1);
  byId("rank").onchange = drawBatch;
  byId("time").onchange = byId("plate").onchange = drawBatch;
  byId("group").onchange = again;
  byId("search").oninput = () => {
    if (organismNamed(byId("search").value.trim().toLowerCase())) view.picked = null;
    again();
  };
  byId("unfollow").onclick = () => {
    if (!view.picked) byId("search").value = "";
    view.picked = null;
    again();
    byId("search").focus();
  };
  addEventListener("follow", () => {
    choose();
    drawBatch();
    byId("organism-name").focus();
  });
  recall(columns);
}
