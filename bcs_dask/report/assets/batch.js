// The batch: search, verdict and sort order choose the samples; bars and table show one page of them.

const PAGE = 96;
const MEMBERS_IN_ROW = 3;
const LONGEST_TICK = 36;
const view = { verdict: null, column: null, descending: false, page: 0, chosen: samples };
const collator = new Intl.Collator("en", { numeric: true });

const columns = [
  { title: "Sample", key: (s) => s.name, cell: (s) => element("a", { href: s.link }, s.name) },
  { title: "Well", key: (s) => s.well },
  { title: "Result", key: (s) => s.result, cell: verdictTag },
  { title: "Members", key: (s) => present(s).length || "" },
  { title: "Largest members", key: (s) => s.members[0]?.name ?? "", cell: largestMembers },
  { title: "Explained", key: (s) => s.explained ?? "", cell: percentExplained },
  { title: "Primer", key: (s) => s.primer },
  ...data.metadata.map((title, place) => ({ title, key: (s) => s.metadata[place] })),
  { title: "Message", key: (s) => s.message },
].filter((column) => samples.some((sample) => column.key(sample) !== ""));

function largestMembers(sample) {
  const members = present(sample);
  const shown = members.slice(0, MEMBERS_IN_ROW).map((member) => {
    const doubt = member.unsure ? " (unsure)" : member.alternatives.length ? " (tied)" : "";
    return `${member.name}${doubt} ${member.percent.replace(" ", "\u00a0")}`;
  });
  const more = members.length - shown.length;
  return shown.join(", ") + (more ? `, and ${more} more` : "");
}

function searchText(sample) {
  sample.searchText ??= [
    ...[sample.name, sample.well, sample.result, sample.primer, sample.message],
    ...sample.metadata,
    ...present(sample).flatMap((m) => [m.name, m.lineage, ...m.alternatives, ...m.flags]),
  ].join("\n").toLowerCase();
  return sample.searchText;
}

function compare(a, b) {
  const [x, y] = [view.column.key(a), view.column.key(b)];
  if (x === "" || y === "") return (x === "") - (y === ""); // empty cells last, either way
  const order = Number.isFinite(x - y) ? x - y : collator.compare(x, y);
  return view.descending ? -order : order;
}

function choose() {
  const wanted = byId("search").value.trim().toLowerCase();
  view.chosen = samples.filter(
    (s) => (!view.verdict || s.verdict === view.verdict) && (!wanted || searchText(s).includes(wanted)),
  );
  if (view.column) view.chosen.sort(compare);
  view.page = 0;
  drawBatch();
}

function drawBatch() {
  const [first, total] = [view.page * PAGE, view.chosen.length];
  const page = view.chosen.slice(first, first + PAGE);
  const matching = total < samples.length ? `${total} of ${samples.length} samples match` : "";
  const paging = total > PAGE ? `Showing ${first + 1} to ${first + page.length} of ${total}` : "";
  byId("shown").textContent = [matching, paging].filter(Boolean).join(". ");
  byId("page-back").hidden = byId("page-on").hidden = total <= PAGE;
  byId("page-back").disabled = first === 0;
  byId("page-on").disabled = first + PAGE >= total;
  drawTable(page);
  drawPlate();
  drawBars(page);
}

function drawTable(page) {
  const rows = page.map((sample) => {
    const cells = columns.map((column) => element("td", {}, (column.cell ?? column.key)(sample)));
    const row = element("tr", { onclick: () => (location.hash = sample.link) }, ...cells);
    row.dataset.sample = sample.number;
    return row;
  });
  byId("samples").tBodies[0].replaceChildren(...rows);
}

function drawPlate() {
  const plate = data.plates[byId("plate").selectedIndex];
  if (!plate) return;
  const count = (length, make) => Array.from({ length }, (_, place) => make(place));
  const rows = count(plate.rows, (row) => {
    const letter = element("th", {}, String.fromCharCode(65 + row));
    return element("tr", {}, letter, ...count(plate.columns, () => element("td", {})));
  });
  const chosen = new Set(view.chosen);
  for (const [row, column, number] of plate.wells) {
    const sample = samples[number];
    const members = present(sample).length;
    const sign = { failed: "×", doubtful: `${members}!` }[sample.verdict] ?? members;
    const className = `${sample.verdict} ${chosen.has(sample) ? "" : "faded"}`;
    const title = `${sample.name}: ${sample.result}\n${largestMembers(sample)}`;
    rows[row].cells[column + 1].append(element("a", { href: sample.link, className, title }, sign));
  }
  const numbers = count(plate.columns + 1, (column) => element("th", {}, column || ""));
  byId("wells").replaceChildren(element("tr", {}, ...numbers), ...rows);
}

async function drawBars(page) {
  byId("composition").hidden = !page.some((sample) => sample.members.length);
  if (byId("composition").hidden) return;
  await loaded;
  const rank = byId("rank").selectedIndex;
  const { taxa, styles } = data.ranks[rank];
  const [along, across] = styles[0].orientation === "h" ? ["x", "y"] : ["y", "x"];
  const bars = styles.map((style) => ({ ...style, x: [], y: [], text: [], hovertext: [], customdata: [] }));
  page.forEach((sample, place) => {
    const sums = new Map();
    for (const member of present(sample)) {
      sums.set(member.taxa[rank], (sums.get(member.taxa[rank]) ?? 0) + member.fraction);
    }
    for (const [taxon, fraction] of sums) {
      const bar = bars[Math.min(taxon, bars.length - 1)];
      bar[along].push(fraction);
      bar[across].push(place);
      bar.text.push(taxa[taxon]);
      bar.hovertext.push(sample.label);
      bar.customdata.push(sample.link);
    }
  });
  const layout = structuredClone(data.barsLayout);
  const ends = [-0.5, page.length - 0.5];
  Object.assign(layout[`${across}axis`], {
    autorange: false,
    range: across === "y" ? ends.reverse() : ends,
    tickvals: page.map((_, place) => place),
    ticktext: page.map(tickText),
  });
  const plot = await Plotly.newPlot(byId("bars"), bars.filter((bar) => bar.x.length), layout, PLOT_CONFIG);
  plot.on("plotly_click", (click) => (location.hash = click.points[0].customdata));
}

function tickText(sample) {
  const half = LONGEST_TICK / 2;
  const { label } = sample;
  const short = label.length > LONGEST_TICK ? `${label.slice(0, half)}…${label.slice(-half)}` : label;
  return short + ({ failed: " ×", doubtful: " !" }[sample.verdict] ?? "");
}

function setUpBatch() {
  const headings = columns.map((column) => {
    const heading = element("th", {}, element("button", {}, column.title));
    heading.onclick = () => {
      view.descending = view.column === column && !view.descending;
      view.column = column;
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", view.descending ? "descending" : "ascending");
      choose();
    };
    return heading;
  });
  byId("samples").tHead.append(element("tr", {}, ...headings));

  const buttons = document.querySelectorAll(".verdict");
  for (const button of buttons) {
    button.onclick = () => {
      view.verdict = view.verdict === button.dataset.verdict ? null : button.dataset.verdict;
      for (const each of buttons) each.setAttribute("aria-pressed", each.dataset.verdict === view.verdict);
      choose();
    };
  }

  byId("rank").append(...data.ranks.map((rank) => new Option(rank.name)));
  byId("bars").style.height = `${data.barsLayout.height}px`;
  byId("rank").value = data.firstRank;
  byId("plate").append(...data.plates.map((plate) => new Option(plate.name)));
  byId("plate").hidden = data.plates.length < 2;
  byId("plates").hidden = !data.plates.length;
  const placed = data.plates.reduce((sum, plate) => sum + plate.wells.length, 0);
  byId("without-well").textContent = `Only ${placed} of the ${samples.length} samples have a known well.`;
  byId("without-well").hidden = placed === samples.length;
  const turn = (pages) => () => {
    view.page += pages;
    drawBatch();
  };
  byId("page-back").onclick = turn(-1);
  byId("page-on").onclick = turn(1);
  byId("rank").onchange = drawBatch;
  byId("plate").onchange = drawPlate;
  byId("search").oninput = choose;
}
