// The batch: search, verdict, group and sort order choose the samples, and a view shows a page.

const PAGE = 96;
const MEMBERS_IN_ROW = 3;
const ADVICE_SHOWN = 12;
const USUAL_GROUPS = 12; // a column with more values than these is no first choice to group by
const view = { tab: "overview", verdict: null, column: null, descending: false, page: 0, chosen: samples };
const collator = new Intl.Collator("en", { numeric: true });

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

const groupColumn = () => byId("group").selectedIndex - 1;

// A word speaks for itself. A number or a letter needs its column's name.
function groupOf(sample) {
  if (groupColumn() < 0) return null;
  const [column, value] = [data.metadata[groupColumn()], sample.metadata[groupColumn()]];
  return /\p{L}{4}/u.test(value) ? value : `${column}: ${value || "none"}`;
}

function largestMembers(sample) {
  const members = present(sample);
  const shown = members.slice(0, MEMBERS_IN_ROW).map((member) => {
    const faint = member.flags.includes("trace") ? " (trace)" : "";
    return member.label + (members.length > 1 ? ` ${percent(member.fraction)}${faint}` : "");
  });
  const more = members.length - shown.length;
  return shown.join(", ") + (more ? `, and ${more} more` : "");
}

function searchText(sample) {
  sample.searchText ??= [
    ...[sample.name, sample.well, sample.result, sample.primer, sample.replicateOf, ...sample.notes, ...sample.metadata],
    ...present(sample).flatMap((m) => [m.label, m.variant, m.lineage, ...m.flags, ...m.tied]),
  ].join("\n").toLowerCase();
  return sample.searchText;
}

function comparing(key, descending) {
  return (a, b) => {
    const [x, y] = [key(a), key(b)];
    if (x === "" || y === "") return (x === "") - (y === ""); // empty cells last, either way
    const order = Number.isFinite(x - y) ? x - y : collator.compare(x, y);
    return descending ? -order : order;
  };
}

function choose() {
  const wanted = byId("search").value.trim().toLowerCase();
  view.chosen = samples.filter(
    (s) => (!view.verdict || s.verdict === view.verdict) && (!wanted || searchText(s).includes(wanted)),
  );
  const column = groupColumn();
  if (column >= 0) {
    const times = new Map(data.study?.times[column]);
    view.chosen.sort(comparing(({ metadata }) => times.get(metadata[column]) ?? metadata[column]));
  }
  if (view.column) view.chosen.sort(comparing(view.column.key, view.descending));
  view.page = 0;
}

function drawBatch() {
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
  if (view.tab === "isolates") return drawIsolates();
  if (view.tab === "tree") return drawTree();
  if (view.tab === "study") return drawStudy(page);
  drawBars(page);
  drawPlate();
  drawAdvice(ADVICE_SHOWN);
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
}

function drawAdvice(shown) {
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

function drawPlate() {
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

function setUpBatch() {
  const again = () => {
    choose();
    drawBatch();
  };
  const headings = columns.map((column) => {
    const heading = element("th", {}, element("button", {}, column.title));
    heading.onclick = () => {
      view.descending = view.column === column && !view.descending;
      view.column = column;
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", view.descending ? "descending" : "ascending");
      again();
    };
    return heading;
  });
  byId("samples").tHead.append(element("tr", {}, ...headings));

  const buttons = document.querySelectorAll(".verdict");
  for (const button of buttons) {
    button.onclick = () => {
      view.verdict = view.verdict === button.dataset.verdict ? null : button.dataset.verdict;
      for (const each of buttons) each.setAttribute("aria-pressed", each.dataset.verdict === view.verdict);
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
  byId("time").onchange = drawOverTime;
  byId("plate").onchange = drawPlate;
  byId("group").onchange = byId("search").oninput = again;
  choose();
}

