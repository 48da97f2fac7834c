// A plate of isolates: the well to pick for each variant, and those to streak again.

import { byId, clear, counted, data, element, largestMembers, printing, sampleLinks, samples, tableRow, tag } from "./common.js";
import { view } from "./view.js";

const MOST_PICKS = 400;

export function drawIsolates() {
  const chosen = new Set(view.chosen);
  const most = printing.now ? Infinity : MOST_PICKS;
  const { picks } = data.study;
  // A well is shorter than a name, but will do only where it means one sample.
  const byWell = new Set(samples.map((sample) => sample.well).filter(Boolean)).size === samples.length;
  const label = (sample) => (byWell ? sample.well : sample.name);
  const links = (numbers) => (numbers.length ? sampleLinks(numbers.map((number) => samples[number]), label, byWell ? 24 : 2) : "");
  const both = (sample) => {
    const inName = sample.well && new RegExp(sample.well.replace(/\W/g, "").replace(/0?(\d+)$/, "0?$1(?!\\d)")).test(sample.name);
    const well = sample.well && !inName ? `${sample.well}: ` : "";
    return element("a", { href: sample.link }, well + sample.name);
  };
  const matching = picks.filter(({ pure, mixed }) => [...pure, ...mixed].some((number) => chosen.has(samples[number])));
  const rows = matching.slice(0, most).map(({ variant, best, pure, mixed }) => {
    const member = samples[best].members.find((each) => each.variant === variant);
    const doubt = pure.length ? (samples[best].verdict === "doubtful" ? "has a warning" : "") : "mixed: streak it first";
    const remarks = [pure.length && doubt ? samples[best].notes.join(" ") : "", member.inLibrary].filter(Boolean);
    return tableRow([
      { long: true, content: element("span", {}, element("b", {}, member.variantLabel), element("small", {}, variant)) },
      { long: true, title: "Best", content: element("span", {}, both(samples[best]), " ", doubt && tag("doubtful", doubt), ...remarks.map((words) => element("small", {}, words))) },
      { long: true, title: "The same in", content: links(pure.slice(1)) },
      { long: true, title: "Also in mixed wells", content: links(mixed.filter((number) => number !== best)) },
    ]);
  });
  byId("picks").tBodies[0].replaceChildren(...rows);
  const alone = new Set(picks.filter((pick) => pick.pure.length).map((pick) => pick.variant));
  byId("picked").textContent = [
    `${counted(alone.size, "variant")} can be picked from a pure well`,
    picks.length > alone.size ? `, and ${picks.length - alone.size} more only after streaking.` : ".",
    matching.length > rows.length ? ` The first ${MOST_PICKS} are shown; a printed or saved list has all.` : "",
  ].join("");

  const far = data.newSpecies.filter(([number]) => chosen.has(samples[number]));
  byId("new-species").hidden = !far.length;
  byId("far").tBodies[0].replaceChildren(...far.slice(0, most).map(([number, verdict, words]) => tableRow([
    { long: true, content: both(samples[number]) },
    { long: true, content: element("b", {}, verdict) },
    { long: true, content: words },
  ])));

  const wells = view.chosen.filter((sample) => !sample.control);
  const unclear = (sample) => sample.verdict === "failed" || sample.call === "poor signal";
  const mixed = wells.filter((sample) => sample.call !== "pure" && !unclear(sample));
  byId("streaking").hidden = !mixed.length;
  byId("streak").tBodies[0].replaceChildren(...mixed.slice(0, most).map((sample) => {
    const own = clear(sample).filter((member) => !alone.has(member.variant)).map((member) => member.variantLabel);
    return tableRow([
      { long: true, content: both(sample) },
      { long: true, content: largestMembers(sample) },
      { long: true, title: "In no pure well", content: [...new Set(own)].join(", ") },
    ]);
  }));
  const failed = wells.filter(unclear);
  byId("repeating").hidden = !failed.length;
  byId("repeat").replaceChildren(sampleLinks(failed, label, 24), ". Each says why, and what to do.");
}
