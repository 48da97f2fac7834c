// One sample: its members and its fits. The address's #sample-N chooses it, so Back works.

const MEMBERS_SHOWN = 15;
const ALTERNATIVES_SHOWN = 6;
let packedFits; // parsed on first use: it is most of the file

function drawSample(sample) {
  byId("sample-name").replaceChildren(sample.name, " ", verdictTag(sample));
  const facts = [
    ["Signal explained", percentExplained(sample)],
    ["Primer", sample.primer],
    ["Well", sample.well],
    ...data.metadata.map((title, place) => [title, sample.metadata[place]]),
    ["Files", sample.files],
  ];
  byId("sample-facts").textContent = facts
    .filter(([, value]) => value)
    .map(([title, value]) => `${title}: ${value}`)
    .join("  ·  ");
  byId("sample-message").textContent = sample.message;
  byId("sample-message").hidden = !sample.message;
  byId("found").hidden = !sample.members.length;
  byId("legend-unsure").hidden = !sample.members.some((member) => member.unsure);
  byId("legend-dash").hidden = sample.members.every((m) => m.interval && m.confidence && m.differences);
  drawMembers(sample.members, MEMBERS_SHOWN);

  const place = view.chosen.indexOf(sample);
  for (const [id, other] of [["sample-back", place - 1], ["sample-on", place + 1]]) {
    if (view.chosen[other]) byId(id).href = view.chosen[other].link;
    else byId(id).removeAttribute("href");
    byId(id).hidden = samples.length === 1;
  }
  drawFits(sample);
}

function drawMembers(members, shown) {
  byId("members").tBodies[0].replaceChildren(...members.slice(0, shown).flatMap(memberRows));
  Object.assign(byId("more-members"), {
    hidden: members.length <= shown,
    textContent: `Show all ${members.length}`,
    onclick: () => drawMembers(members, members.length),
  });
}

function memberRows(member) {
  const gauge = element("div", { className: "gauge" });
  const stretch = (className, from, to) =>
    element("div", { className, style: `left: ${100 * from}%; width: ${100 * (to - from)}%` });
  gauge.append(stretch("", 0, member.fraction));
  if (member.interval) gauge.append(stretch("span", member.low, member.high));
  const cells = [
    element("b", { title: member.lineage }, member.name),
    member.fraction > 0 ? member.percent : "absent",
    gauge,
    member.interval || "–",
    member.unsure
      ? element("span", { className: "tag doubtful" }, `${member.confidence}: unsure`)
      : member.confidence || "–",
    member.reference,
    member.differences || "–",
  ];
  const remarks = [...(member.alternatives.length ? [tieRemark(member)] : []), ...member.notes];
  return [
    element("tr", {}, ...cells.map((cell) => element("td", {}, cell))),
    ...remarks.map((remark) =>
      element("tr", { className: "remark" }, element("td", { colSpan: cells.length }, remark)),
    ),
  ];
}

function tieRemark({ alternatives }) {
  const first = `Fits as well: ${alternatives.slice(0, ALTERNATIVES_SHOWN).join(", ")}`;
  const rest = alternatives.slice(ALTERNATIVES_SHOWN);
  if (!rest.length) return `${first}.`;
  const summary = element("summary", {}, `${first}, and ${rest.length} more`);
  return element("details", {}, summary, `${rest.join(", ")}.`);
}

async function drawFits(sample) {
  await loaded;
  for (const old of byId("fits").querySelectorAll(".fit")) Plotly.purge(old);
  byId("fits").replaceChildren();
  packedFits ??= JSON.parse(byId("packed-fits").textContent);
  if (!(sample.number in packedFits)) {
    const command = element("code", {}, `${data.command} --sample=${shellWord(sample.name)}`);
    const words = "This sample's traces are left out, to keep the file small. To add them, run ";
    if (sample.fitted) byId("fits").append(element("p", { className: "note" }, words, command));
    return;
  }
  const figures = await unpack(packedFits[sample.number]);
  if (sampleInAddress() !== sample) return; // the reader has moved on
  byId("fits").replaceChildren(...figures.flatMap(drawFit));
  byId("fits").querySelectorAll(".fit").forEach((plot, read) => {
    Plotly.newPlot(plot, figures[read].data, figures[read].layout, PLOT_CONFIG);
  });
}

function drawFit(figure) {
  const hint = element("small", {}, "Drag across the trace to zoom in; double-click for the whole read.");
  return [element("h3", {}, figure.title, hint), element("div", { className: "fit" })];
}

const shellWord = (text) => (/^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

// The other half of pack_figures in packing.py.
async function unpack(packed) {
  const inflate = (text) => {
    const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
    return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
  };
  const figures = await inflate(packed.figures).json();
  const levels = new Int8Array(await inflate(packed.curves).arrayBuffer());
  let next = 0;
  for (const trace of figures.flatMap((figure) => figure.data)) {
    const { size, zero, step } = trace.y;
    trace.y = Float32Array.from(levels.subarray(next, next + size), (level) => zero + level * step);
    next += size;
  }
  return figures;
}

const sampleInAddress = () => samples[location.hash.match(/^#sample-(\d+)$/)?.[1] - 1];

let batchScroll = 0;
function route() {
  const sample = sampleInAddress();
  if (!byId("batch").hidden) batchScroll = scrollY;
  byId("batch").hidden = Boolean(sample);
  byId("sample").hidden = !sample;
  if (sample) drawSample(sample);
  else drawBatch();
  scrollTo(0, sample ? 0 : batchScroll);
}

setUpBatch();
history.scrollRestoration = "manual";
if (samples.length === 1 && !location.hash) history.replaceState(null, "", samples[0].link);
addEventListener("hashchange", route);
route();
