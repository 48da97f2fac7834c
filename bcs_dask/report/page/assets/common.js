// What all views share. Users' text reaches the page only as text nodes, never as markup.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const narrow = matchMedia("screen and (max-width: 640px)");
// The packed data and Plotly stand further down the file.
const loaded = new Promise((resolve) => addEventListener("DOMContentLoaded", resolve));
let parsed; // on first use: it is most of the file
const packed = () => (parsed ??= loaded.then(() => JSON.parse(byId("packed").textContent)));
const LINKS_SHOWN = 6;
// The ranks stand twice: by each member's own label, and then by its variant's.
const RANKS = data.ranks.length / 2;
const studyRank = () => RANKS + byId("rank").selectedIndex;

const samples = data.samples.map((sample, number) => ({
  ...sample,
  number,
  link: `#sample-${number + 1}`,
  members: sample.members.map(([organism, fraction, differences, compared, reads, ...words]) => {
    const [interval, confidence, identity, howSure, inCells, amplicons, isDoubted, inLibrary, sequenceId] = words;
    const own = { fraction, differences, compared, reads, interval, confidence, identity, howSure, inCells, amplicons, isDoubted, inLibrary, sequenceId };
    return { ...data.organisms[organism], ...own };
  }),
}));

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const tag = (className, words) => element("span", { className: `tag ${className}` }, words);
const verdictTag = (sample) => tag(sample.verdict, sample.result);
const present = (sample) => sample.members.filter((member) => member.fraction > 0);
const clear = (sample) => present(sample).filter((member) => !member.flags.includes("trace") && !member.flags.includes("host"));
const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const between = (items, joint) => items.flatMap((item) => [joint, item]).slice(1);
const fold = (title, ...children) => element("details", {}, element("summary", {}, title), ...children);

const either = (words) => new Intl.ListFormat("en-GB", { type: "disjunction" }).format(words);

function percent(share) {
  if (share === null) return "";
  const digits = share > 0 && share < 0.0095 ? Math.min(3, -Math.floor(Math.log10(100 * share))) : 0;
  return `${(100 * share).toFixed(digits)}\u00a0%`;
}

function shortened(name, letters) {
  const start = Math.ceil(0.6 * letters);
  return name.length > letters ? `${name.slice(0, start)}…${name.slice(start + 1 - letters)}` : name;
}

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

// Links to samples. Past the first few, a button shows the rest.
function sampleLinks(some, label = (sample) => sample.name, shown = LINKS_SHOWN) {
  const links = (list) => between(list.map((s) => element("a", { href: s.link, title: s.name }, label(s))), ", ");
  if (some.length <= shown + 1) return element("span", {}, ...links(some));
  const more = element("button", {}, `${some.length - shown} more`);
  const span = element("span", {}, ...links(some.slice(0, shown)), " ", more);
  more.onclick = () => {
    span.replaceChildren(...links(some));
    span.children[shown].focus();
  };
  return span;
}

// A table's row. On a narrow screen a long cell has a line of its own, and a titled one its title.
function tableRow(cells) {
  return element("tr", {}, ...cells.map(({ content, title, long }) => {
    const cell = element("td", { className: long ? "long" : "" });
    if (content !== "") cell.append(content);
    if (title) cell.dataset.title = title;
    return cell;
  }));
}

// The other half of compress in packing.py.
function inflate(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

// The other half of pack_evidence. Each trace gains its four channels, from 0 to about 1.
async function unpack({ json, curves }) {
  const evidence = await inflate(json).json();
  const levels = new Int8Array(await inflate(curves).arrayBuffer());
  let next = 0;
  for (const trace of evidence.reads.flatMap((read) => read.traces)) {
    trace.channels = Object.keys(data.baseColours).map(() =>
      Float32Array.from(levels.subarray(next, (next += trace.size)), (level) => level / evidence.levels),
    );
  }
  for (const { peaks } of evidence.reads.flatMap((read) => read.members)) {
    let tenths = 0;
    if (peaks) peaks.positions = peaks.tenthsApart.map((gap) => (tenths += gap) / 10);
  }
  return evidence;
}

async function save(name) {
  const href = URL.createObjectURL(await inflate((await packed()).files[name]).blob());
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

