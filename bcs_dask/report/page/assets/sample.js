// One sample: the answer, its members, and then the evidence.

async function drawSample(sample) {
  byId("sample-name").replaceChildren(sample.name, " ", verdictTag(sample));
  byId("sample-answer").textContent = sample.answer.replaceAll(" %", "\u00a0%");
  byId("sample-message").textContent = sample.notes.join("\n");
  byId("sample-message").hidden = !sample.notes.length;
  const species = RANKS - 1;
  const whole = meanOf([sample], species);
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
  if (sampleInAddress() !== sample) return; // the reader has moved on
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

function drawShortReads(parent, { design, paired, total, counts, amplicons, cut, coverage, fit }) {
  const row = (title, words) => element("tr", {}, element("th", {}, title), element("td", {}, words));
  const reads = (number) => counted(number, paired ? "pair" : "read");
  const rows = [
    ...Object.entries(counts ?? {}).filter(([, n]) => n).map(([title, n]) => row(title, `${reads(n)}, ${percent(n / total)}`)),
    ...(amplicons ?? []).map((each) =>
      row(`bases ${each.first} to ${each.last}`, reads(each.reads) + (cut ? "" : each.primers && `, primers ${each.primers} cut off`)),
    ),
    ...(cut?.length ? [row("found and cut", cut.join(", "))] : []),
  ];
  const panels = element("div", { className: "charts" });
  const heading = element("h3", {}, `Short reads: ${reads(total)}${design && `, of ${design}`}`);
  parent.append(element("section", { className: "short-reads" }, heading, element("table", { className: "facts" }, ...rows), panels));
  if (coverage?.observed.length) {
    const along = { x0: 0, dx: coverage.step, mode: "lines" };
    const lines = [
      { ...along, name: "observed", y: coverage.observed, fill: "tozeroy", line: { color: "#9fc5e8", width: 1 } },
      { ...along, name: "fitted", y: coverage.fitted, line: { color: "#1f2933", width: 1.5 } },
    ];
    const place = captioned(panels, element("b", {}, "Coverage along the gene"));
    chart(place, lines, { showlegend: true, xaxis: axis("position in the gene"), yaxis: axis("reads") });
  }
  if (fit?.observed.length) {
    const shifted = (numbers) => numbers.map((number) => number + 1); // a log axis has no zero
    const ends = shifted([0, Math.max(...fit.observed, ...fit.fitted)]);
    const hovertext = fit.label.map((label, n) => `${plain(label)}: ${fit.observed[n]} observed, ${Math.round(fit.fitted[n])} fitted`);
    const lines = [
      { x: ends, y: ends, mode: "lines", line: { color: "#9aa5b1", width: 1 }, hoverinfo: "skip" },
      { x: shifted(fit.fitted), y: shifted(fit.observed), mode: "markers", marker: { color: "#0b5cc4" }, hovertext, hoverinfo: "text" },
    ];
    const place = captioned(panels, element("b", {}, "Observed against fitted reads"), `: each point is a ${fit.unit}, and should lie on the line`);
    const log = { type: "log", dtick: 1 };
    chart(place, lines, { xaxis: axis("fitted reads + 1", log), yaxis: axis("observed reads + 1", log) });
  }
}

