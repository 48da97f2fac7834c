// What a search finds: samples by what is said of them, and organisms by their names.

import { data, present, samples } from "./common.js";

const FEWEST_LETTERS = 3; // of an organism's name
const texts = new WeakMap();

function textOf(thing, words) {
  if (!texts.has(thing)) texts.set(thing, words().join("\n").toLowerCase());
  return texts.get(thing);
}

// Every name that a member bears anywhere on this page.
const namesOf = (member) =>
  textOf(member, () => [member.label, member.variantLabel, member.variant, member.lineage, ...member.tied, ...member.taxa.map((taxon, rank) => data.ranks[rank].taxa[taxon])]);

export function mentions(sample, wanted) {
  const words = () => [
    ...[sample.name, sample.well, sample.result, sample.primer, sample.replicateOf, ...sample.notes, ...sample.metadata],
    ...present(sample).flatMap((member) => [namesOf(member), ...member.flags, ...(member.isDoubted ? [] : [member.species, ...member.alternatives])]),
  ];
  return textOf(sample, words).includes(wanted);
}

// Tells the members that a search names. Null if it names none, or is for a word of the sheet.
export function organismNamed(wanted) {
  if (wanted.length < FEWEST_LETTERS) return null;
  const wordStart = new RegExp(`(?<![\\p{L}\\d])${wanted.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&")}`, "u");
  if (samples.some((sample) => sample.metadata.some((cell) => cell.toLowerCase().startsWith(wanted) && !namesOrganism(cell)))) return null;
  const has = (member) => wordStart.test(namesOf(member));
  return samples.some((sample) => present(sample).some(has)) ? has : null;
}

// As a column of expected organisms does.
const namesOrganism = (cell) => data.organisms.some(({ label }) => cell.startsWith(label.split(" ")[0]));
