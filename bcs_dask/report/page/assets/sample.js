// One sample: the answer, its members, and then the evidence.

import { partsOf, stackOf } from "./bars.js";
import { emptied } from "./charts.js";
import { byId, data, element, percent, present, RANKS, samples, verdictTag } from "./common.js";
import { drawMembers, drawRemarks, MEMBERS_SHOWN } from "./members.js";
import { inflate, packed, unpack } from "./packed.js";
import { drawShortReads } from "./shortreads.js";
import { traceViewer } from "./trace.js";
import { view } from "./view.js";

export async function drawSample(sample) {
  byId("sample-name").replaceChildren(sample.name, " ", verdictTag(sample));
  byId("sample-answer").textContent = sample.answer.replaceAll(" %", "\u00a0%");
  byId("sample-message").textContent = sample.notes.join("\n");
  byId("sample-message").hidden = !sample.notes.length;
  const species = RANKS - 1;
  const whole = partsOf(sample, species);
  const rest = [element("span", { className: "swatch unexplained" }), `${percent(1 - whole.explained)} of the signal is unexplained`];
  const bar = () => [stackOf(whole, species, sample.name, () => 0), element("small", { hidden: whole.explained === 1 }, ...rest)];
  byId("sample-bar").replaceChildren(...(whole.size ? bar() : []));
  byId("sample-limit").textContent =
    sample.limit === null || !present(sample).length ? "" : `Detection limit: a member under ${percent(sample.limit)} could have been missed.`;
  const facts = [
    ["Primer", sample.primer],
    ["Well", sample.well],
    ...data.metadata.map((title, place) => [title, sample.metadata[place]]),
    ["Files", sample.files],
  ];
  byId("sample-facts").textContent = facts
    .filter(([, value]) => value)
    .map(([title, value]) => `${title}: ${value}`)
    .join("  ·  ");
  const place = view.chosen.indexOf(sample);
  for (const [id, other] of [["sample-back", place - 1], ["sample-on", place + 1]]) {
    if (view.chosen[other]) byId(id).href = view.chosen[other].link;
    else byId(id).removeAttribute("href");
    byId(id).hidden = samples.length === 1;
  }
  drawMembers(sample, { sequences: [], ownSequences: [] }, MEMBERS_SHOWN);
  drawRemarks(sample);
  const fits = emptied(byId("fits"));

  const own = (await packed()).evidence[sample.number];
  const evidence = own ? await unpack(own) : { reads: [], ...(await sequencesInFiles(sample)) };
  if (location.hash !== sample.link) return; // the reader has moved on
  drawMembers(sample, evidence, MEMBERS_SHOWN);
  emptied(fits).append(...evidence.reads.map(traceViewer));
  if (evidence.shortReads) drawShortReads(fits, evidence.shortReads);
  if (sample.evidence && !own) {
    const command = element("code", {}, `bcs report ${shellWord(data.folder)} --sample=${shellWord(sample.name)}`);
    const words = "This sample's traces are left out, to keep the file small. To add them, run ";
    fits.append(element("p", { className: "note" }, words, command));
  }
}

function shellWord(text) {
  if (/^[\w./-]+$/.test(text)) return text;
  return data.onWindows ? `"${text.replaceAll('"', '""')}"` : `'${text.replaceAll("'", "'\\''")}'`;
}

// For a sample whose own evidence is left out.
async function sequencesInFiles(sample) {
  async function lookUp(name, ids) {
    const file = (await packed()).files[name];
    const records = (file ? `\n${await inflate(file).text()}` : "").split("\n>").slice(1);
    const sequences = new Map(records.map((record) => [record.match(/\S*/)[0], record.split("\n")[1]]));
    return ids.map((id) => sequences.get(id));
  }
  return {
    sequences: await lookUp("variants.fasta", sample.variant ? [sample.variant] : sample.members.map((member) => member.variant)),
    ownSequences: await lookUp("sequences.fasta", sample.members.map((member) => member.sequenceId)),
  };
}
