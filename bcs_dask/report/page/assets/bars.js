// Composition as stacked bars. The members share the part of a bar that the fit explains.

import { byId, data, element, groupBy, narrow, percent, present, shortened, sum } from "./common.js";
import { follow, groupOf, view } from "./view.js";

const MOST_LYING = 40; // more bars than these stand up, where the screen is wide
const MOST_PARTS = 20; // with more members, the lines between them would be most of a bar
export const OTHERS = data.styles.length - 1;
export const styleOf = (taxon) => data.styles[Math.min(taxon, OTHERS)];

export function painted(made, taxon) {
  const [colour, hatching] = styleOf(taxon);
  made.style.backgroundColor = colour;
  if (hatching) made.classList.add(hatching === "/" ? "striped" : "dotted");
  return made;
}

// The mean of the samples that have members: each taxon's fraction, and the share explained.
export function meanOf(some, rank) {
  const solved = some.filter((sample) => present(sample).length);
  const fractions = new Map();
  for (const { taxa, fraction } of solved.flatMap(present)) {
    fractions.set(taxa[rank], (fractions.get(taxa[rank]) ?? 0) + fraction / solved.length);
  }
  const explained = sum(solved.map((s) => Math.max(0, Math.min(1, s.explained ?? 1)))) / solved.length;
  return { fractions, explained, size: solved.length };
}

// Each member is a part of its own, so that a mixture of two with one name does not look pure.
export function partsOf(sample, rank) {
  const [whole, members] = [meanOf([sample], rank), present(sample)];
  return members.length > MOST_PARTS ? whole : { ...whole, fractions: members.map(({ taxa, fraction }) => [taxa[rank], fraction]) };
}

// Among other bars a taxon has one place in all. Alone, the bar follows the list of members.
export function stackOf({ fractions, explained }, rank, label, order = ([a], [b]) => a - b) {
  const part = (share, words, title) => {
    const shown = share > 0.06 ? words : "";
    return element("span", { title: `${label}\n${title}`, style: `flex: ${1000 * share} 1 0` }, shown);
  };
  const parts = [...fractions].sort(order).map(([taxon, fraction]) => {
    const name = data.ranks[rank].taxa[taxon];
    return painted(part(fraction * explained, name, `${name}: ${percent(fraction)}`), taxon);
  });
  const rest = part(1 - explained, explained < 0.8 ? "unexplained" : "", `Unexplained: ${percent(1 - explained)}`);
  rest.className = "unexplained";
  return element("div", { className: "stack" }, ...parts, rest);
}

function sampleBar(sample, rank, standing) {
  const sign = { failed: " ×", doubtful: " !" }[sample.verdict] ?? "";
  const label = element("span", { className: "label" }, shortened(sample.name, standing ? 20 : 32) + sign);
  const stack = present(sample).length
    ? stackOf(partsOf(sample, rank), rank, sample.name)
    : element("div", { className: "stack" }, element("span", { className: "nothing" }, sample.result));
  // The table below is the keyboard's way to each sample.
  const properties = { className: "bar", href: sample.link, title: sample.name, tabIndex: -1 };
  return element("a", { ...properties, ariaLabel: `${sample.name}: ${sample.answer}` }, label, stack);
}

export function drawBars(page) {
  byId("composition").hidden = !page.some((sample) => present(sample).length);
  const rank = byId("rank").selectedIndex;
  const standing = page.length > MOST_LYING && !narrow.matches;
  const everyone = groupBy(view.compared, groupOf);
  const shown = new Set(page);
  const sections = [...groupBy(page, groupOf)].map(([group, some]) => {
    const bars = some.map((sample) => sampleBar(sample, rank, standing));
    const whole = everyone.get(group).filter((sample) => !sample.control);
    const mean = meanOf(whole, rank);
    if (group !== null && mean.size > 1) {
      const label = element("span", { className: "label" }, `mean of ${mean.size}`);
      bars.unshift(element("div", { className: "bar mean" }, label, stackOf(mean, rank, `${group}, mean`)));
      for (const sample of whole) shown.add(sample);
    }
    const heading = group === null ? [] : [element("h3", { title: group }, group)];
    const style = `flex: ${bars.length + 1} 1 0`;
    return element("section", { style }, ...heading, element("div", { className: "group" }, ...bars));
  });
  const letters = Math.max(11, ...page.map((sample) => sample.name.length + 2));
  byId("bars").style.setProperty("--label", `${Math.min(15, 0.55 * letters)}rem`);
  byId("bars").className = standing ? "standing" : "";
  byId("bars").replaceChildren(...sections);
  const unexplained = element("li", {}, element("span", { className: "swatch unexplained" }), "unexplained signal");
  byId("legend").replaceChildren(...legendOf([...shown], rank), unexplained);
}

export function legendOf(some, rank) {
  const taxa = new Set(some.flatMap(present).map((member) => Math.min(member.taxa[rank], OTHERS)));
  return [...taxa].sort((a, b) => a - b).map((taxon) => {
    const swatch = painted(element("span", { className: "swatch" }), taxon);
    return element("li", {}, ...(taxon === OTHERS ? [swatch, "others"] : [follower({ rank, taxon }, swatch, data.ranks[rank].taxa[taxon])]));
  });
}

export function follower(organism, ...content) {
  return element("button", { className: "follower", title: "Shows its share in every sample", onclick: () => follow(organism) }, ...content);
}
