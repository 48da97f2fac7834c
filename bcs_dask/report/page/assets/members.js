// A sample's members, each with its sequence and its nearest records.

import { painted } from "./bars.js";
import { byId, counted, data, either, element, fold, groupBy, percent, RANKS, sum, tag } from "./common.js";

export const MEMBERS_SHOWN = 15;
const MEMBERS_IN_FULL = 4; // on paper, which has room for so many with all their lines
const COPIED_MS = 2000;
const ALTERNATIVES_SHOWN = 4;
const NAMES_IN_REMARK = 4;
const NCBI_RECORD = "https://www.ncbi.nlm.nih.gov/nuccore/";
const NCBI_BLAST = "https://blast.ncbi.nlm.nih.gov/Blast.cgi?PROGRAM=blastn&PAGE_TYPE=BlastSearch&QUERY=";
// SILVA's ids are an accession and then the gene's two ends, which are no version.
const ACCESSION = /^(?:[A-Z]{1,6}|[A-Z]{2}_[A-Z]{0,6})\d{5,}(?:\.\d+$|(?=\W|$))/;

const outside = (href, words, more) => element("a", { href, target: "_blank", rel: "noreferrer", ...more }, words);

export function recordLink(reference) {
  const accession = reference.match(ACCESSION)?.[0];
  return accession ? outside(NCBI_RECORD + accession, reference, { title: "Opens this record at NCBI" }) : reference;
}

export function drawMembers(sample, evidence, shown) {
  const { sequences, ownSequences } = evidence;
  const cards = sample.members.slice(0, shown).map((member, place) => memberCard(member, ownSequences[place], sequences[place]));
  if (sample.variant && sequences[0] && !cards.length) cards.push(sequenceCard(sample.variant, sequences[0]));
  byId("members").replaceChildren(...cards);
  byId("sample").classList.toggle("crowded", sample.members.length > MEMBERS_IN_FULL);
  const rest = sample.members.slice(shown);
  byId("unlisted").textContent = rest.length ? `And ${rest.length} more, with ${percent(sum(rest.map((member) => member.fraction)))} in all: see abundance.tsv.` : "";
  Object.assign(byId("more-members"), {
    hidden: sample.members.length <= shown,
    textContent: `Show all ${sample.members.length}`,
    onclick: () => drawMembers(sample, evidence, sample.members.length),
  });
}

// Each piece of advice once, with the members that it concerns.
export function drawRemarks(sample) {
  const pairs = sample.members.flatMap((member) => member.notes.map((note) => [note, member.label]));
  const items = [...groupBy(pairs, ([note]) => note)].map(([note, found]) => {
    const names = [...new Set(found.map(([, name]) => name))];
    const who = names.length > NAMES_IN_REMARK ? counted(found.length, "member") : names.join(", ");
    return element("li", {}, element("b", {}, sample.members.length > 1 ? `${who}: ` : ""), note);
  });
  const far = data.newSpecies.filter(([number]) => number === sample.number).map(([, , words]) => element("li", {}, words));
  byId("remarks").replaceChildren(...items, ...far);
}

function memberCard(member, own, ofVariant) {
  const share = element(
    "div",
    { className: "share" },
    element("b", {}, member.fraction > 0 ? percent(member.fraction) : member.flags.includes("left out") ? "–" : "absent"),
    element("small", { title: "90 % interval" }, member.interval.includes(" to ") ? member.interval : ""),
    element("small", {}, member.reads === null ? "" : counted(member.reads, "read")),
  );
  const swatch = painted(element("span", { className: "swatch" }), member.taxa[RANKS - 1]);
  const flags = member.flags.filter((flag) => flag !== "tied" && flag !== "relative");
  const name = element("h3", {}, swatch, member.label, ...flags.flatMap((flag) => [" ", tag("flag", flag)]));
  const sentence = member.howSure.replace(/^./, (letter) => letter.toUpperCase());
  const nearest = member.reference ? ["Nearest record: ", ...nearestRecord(member)] : [];
  const lines = [[sentence], nearest, [member.inCells], [member.inLibrary]].map((words) => element("p", { className: "quiet" }, ...words));
  const next = element("p", { className: "quiet on-paper runners" }, member.runnersUp.length ? `Next: ${member.runnersUp.join("; ")}` : "");
  const about = element("div", {}, name, tieLine(member.tied), ...lines, next);
  return element("article", { className: "member" }, share, about, sequenceButtons(own), memberDetails(member, own, ofVariant));
}

function nearestRecord({ species, reference, identity, compared, isDoubted }) {
  const over = compared === null ? "" : ` over ${counted(compared, "base")}`;
  return [isDoubted ? "" : `${species}, `, recordLink(reference), identity && `, ${identity} identical${over}`];
}

function tieLine(names) {
  if (!names.length) return "";
  const shown = names.length > ALTERNATIVES_SHOWN + 1 ? names.slice(0, ALTERNATIVES_SHOWN) : names;
  const all = shown === names ? names : [...shown, `${names.length - shown.length} more`];
  return element("p", {}, `It is ${either(all)}: the sequence cannot tell them apart.`);
}

function memberDetails(member, own, ofVariant) {
  const isGuess = !member.tied.length && member.label !== member.species;
  const guess = [member.species, ...member.alternatives].join(", ");
  const facts = [
    ["Stands for", member.tied.length && [member.tied.join(", ")]],
    ["Best guess", isGuess && member.confidence && [`${guess} (a chance of ${member.confidence}${member.alternatives.length ? " in all" : ""})`]],
    ["Differences", member.differences !== null && [`${counted(member.differences, "base")}, from the nearest record`]],
    ["Runners-up", member.runnersUp.length && member.runnersUp.map(runnerUp)],
    ["Fraction", !data.showsCells && member.fraction > 0 && member.interval && [`${member.interval} (90 % interval, without PCR bias)`]],
    ["Of all amplicons", member.amplicons && [member.amplicons]],
    ["Lineage", member.lineage && [member.lineage]],
    ["In sequences.fasta", member.sequenceId && [member.sequenceId]],
    ["Variant", member.variant && [member.variant]],
  ].filter(([, content]) => content);
  const rows = facts.map(([title, content]) => element("tr", {}, element("th", {}, title), element("td", {}, ...content)));
  const title = own || ofVariant ? "Nearest records and sequence" : "Nearest records";
  return fold(title, element("table", { className: "facts" }, ...rows), ...sequenceText(own), ...variantText(ofVariant));
}

// From "Genus species (record, 98.7 %)".
function runnerUp(text) {
  const [, before, record, after] = text.match(/^(.* \()(\S+)(, [^,]*)$/s) ?? [];
  return element("div", {}, ...(record ? [before, recordLink(record), after] : [text]));
}

function sequenceCard(variant, sequence) {
  const about = element("div", {}, element("h3", {}, "Its sequence"), element("p", { className: "quiet" }, variant));
  const details = fold("Show it", ...sequenceText(sequence));
  return element("article", { className: "member" }, element("div", {}), about, sequenceButtons(sequence), details);
}

function sequenceText(sequence) {
  if (!sequence) return [];
  const words = [
    `This sample's own sequence has ${sequence.length} letters.`,
    /[a-z]/.test(sequence) ? "A small letter is uncertain." : "",
    /[^ACGTN]/i.test(sequence) ? "A letter such as R or Y stands for two peaks." : "",
    /N/i.test(sequence) ? "An N is a base, or a stretch, that was not read." : "",
  ];
  return [element("code", { className: "sequence" }, sequence), element("small", {}, words.join(" "))];
}

function variantText(sequence) {
  if (!sequence) return [];
  const words = `It has ${sequence.length} letters, and may have been read in another sample, so do not deposit it as this one's. A small letter is uncertain.`;
  const text = element("code", { className: "sequence" }, sequence);
  return [fold("The variant's sequence", element("small", {}, words), text, copyButton("Copy the variant's sequence", sequence, () => text))];
}

function copyButton(title, sequence, textOf) {
  const copy = element("button", { ariaLive: "polite" }, title);
  let restoring;
  copy.onclick = async () => {
    try {
      await navigator.clipboard.writeText(sequence);
      copy.textContent = "Copied";
    } catch {
      // Some browsers keep the clipboard from a page that is a file.
      const text = textOf(copy);
      text.closest("details").open = true;
      getSelection().selectAllChildren(text);
      copy.textContent = "Selected: now copy it";
    }
    clearTimeout(restoring);
    restoring = setTimeout(() => copy.replaceChildren(title), COPIED_MS);
  };
  return copy;
}

function sequenceButtons(sequence) {
  if (!sequence) return element("div", {});
  const copy = copyButton("Copy sequence", sequence, (button) => button.closest(".member").querySelector(".sequence"));
  const blast = outside(NCBI_BLAST + encodeURIComponent(sequence), "BLAST at NCBI", { className: "button", title: "Sends this sequence to NCBI" });
  return element("div", { className: "controls" }, copy, blast);
}
