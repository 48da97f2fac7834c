// What all views share. Users' text reaches the page only as text nodes, never as markup.

export const byId = (id) => document.getElementById(id);
export const data = JSON.parse(byId("data").textContent);
export const narrow = matchMedia("screen and (max-width: 640px)");
// On paper no button can show more, so lists are drawn whole while `now` holds.
export const printing = { now: false };
export const collator = new Intl.Collator("en", { numeric: true });
const LINKS_SHOWN = 6;
const MEMBERS_IN_ROW = 3;
// The ranks stand twice: by each member's own label, and then by its variant's.
export const RANKS = data.ranks.length / 2;
export const studyRank = () => RANKS + byId("rank").selectedIndex;

const replicateSets = new Map(data.study?.replicates.flatMap(([name, numbers]) => numbers.map((number) => [number, name])));
export const samples = data.samples.map((sample, number) => ({
  ...sample,
  number,
  replicateOf: replicateSets.get(number),
  link: `#sample-${number + 1}`,
  members: sample.members.map(([organism, fraction, differences, compared, reads, ...words]) => {
    const [interval, confidence, identity, howSure, inCells, amplicons, isDoubted, inLibrary, sequenceId] = words;
    const own = { fraction, differences, compared, reads, interval, confidence, identity, howSure, inCells, amplicons, isDoubted, inLibrary, sequenceId };
    return { ...data.organisms[organism], ...own };
  }),
}));

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const tag = (className, words) => element("span", { className: `tag ${className}` }, words);
export const verdictTag = (sample) => tag(sample.verdict, sample.result);
export const present = (sample) => sample.members.filter((member) => member.fraction > 0);
export const clear = (sample) => present(sample).filter((member) => !member.flags.includes("trace") && !member.flags.includes("host"));
// As count_verdicts in wording.py: a mixture with a warning is both mixed and doubtful.
export const isOfKind = (sample, kind) => sample.verdict === kind || (kind === "mixed" && sample.verdict === "doubtful" && data.mixedCalls.includes(sample.call));
export const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
export const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const between = (items, joint) => items.flatMap((item) => [joint, item]).slice(1);
export const fold = (title, ...children) => element("details", {}, element("summary", {}, title), ...children);

export const either = (words) => new Intl.ListFormat("en-GB", { type: "disjunction" }).format(words);

export function percent(share) {
  if (share === null) return "";
  const digits = share > 0 && share < 0.0095 ? Math.min(3, -Math.floor(Math.log10(100 * share))) : 0;
  return `${(100 * share).toFixed(digits)}\u00a0%`;
}

export function shortened(name, letters) {
  const start = Math.ceil(0.6 * letters);
  return name.length > letters ? `${name.slice(0, start)}…${name.slice(start + 1 - letters)}` : name;
}

export function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

// Links to samples. Past the first few, a button shows the rest.
export function sampleLinks(some, label = (sample) => sample.name, shown = LINKS_SHOWN) {
  const links = (list) => between(list.map((s) => element("a", { href: s.link, title: s.name }, label(s))), ", ");
  if (printing.now || some.length <= shown + 1) return element("span", {}, ...links(some));
  const more = element("button", {}, `${some.length - shown} more`);
  const span = element("span", {}, ...links(some.slice(0, shown)), " ", more);
  more.onclick = () => {
    span.replaceChildren(...links(some));
    span.children[shown].focus();
  };
  return span;
}

// A table's row. On a narrow screen a long cell has a line of its own, and a titled one its title.
export function tableRow(cells) {
  return element("tr", {}, ...cells.map(({ content, title, long }) => {
    const cell = element("td", { className: long ? "long" : "" });
    if (content !== "") cell.append(content);
    if (title) cell.dataset.title = title;
    return cell;
  }));
}

export function largestMembers(sample) {
  const members = present(sample);
  const shown = members.slice(0, MEMBERS_IN_ROW).map((member) => {
    const faint = member.flags.includes("trace") ? " (trace)" : "";
    return member.label + (members.length > 1 ? ` ${percent(member.fraction)}${faint}` : "");
  });
  const more = members.length - shown.length;
  return shown.join(", ") + (more ? `, and ${more} more` : "");
}
