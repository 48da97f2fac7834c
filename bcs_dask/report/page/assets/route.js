// The address chooses the view, so Back works: #sample-N, #isolates, #study, #tree, or the overview.

const sampleInAddress = () => samples[location.hash.match(/^#sample-(\d+)$/)?.[1] - 1];
let [batchScroll, opened] = [0, null];

function route() {
  const [sample, before] = [sampleInAddress(), opened];
  if (!before) batchScroll = scrollY;
  opened = sample;
  byId("batch").hidden = Boolean(sample);
  byId("sample").hidden = !sample;
  if (sample) {
    drawSample(sample);
    if (!before && samples.length > 1) byId("sample-name").focus();
  } else {
    const tab = [...byId("tabs").children].find((link) => link.hash === location.hash && !link.hidden);
    view.tab = (data.study && tab?.dataset.tab) || "overview";
    byId("all-samples").hash = location.hash || "#";
    drawBatch();
    // The keyboard goes on from the row that was opened.
    document.querySelector(`[data-sample="${before?.number}"] a`)?.focus({ preventScroll: true });
  }
  scrollTo(0, sample ? 0 : batchScroll);
}

setUpBatch();
byId("saving").append(...data.files.map((name) => element("button", { onclick: () => save(name) }, name)));
byId("saving").hidden = byId("to-saving").hidden = !data.files.length;
byId("to-saving").onclick = () => byId("saving").querySelector("button").focus({ focusVisible: true });
for (const button of document.querySelectorAll("[data-save]")) button.onclick = () => save(button.dataset.save);
history.scrollRestoration = "manual";
if (samples.length === 1 && !location.hash) history.replaceState(null, "", samples[0].link);
addEventListener("hashchange", route);
narrow.onchange = () => opened || drawBatch();
// A chart keeps its width on the screen unless it is told of the paper's.
matchMedia("print").onchange = () => {
  for (const plot of document.querySelectorAll(".js-plotly-plot")) {
    if (plot.clientWidth) Plotly.relayout(plot, { autosize: true });
  }
};
route();
