// The address chooses the view, so Back works: #sample-N, #isolates, #study, #tree, or the overview.

import { drawAdvice, drawBatch, PAGE, setUpBatch, turnTo } from "./batch.js";
import { byId, data, element, narrow, printing, samples } from "./common.js";
import { drawIsolates } from "./isolates.js";
import { save } from "./packed.js";
import { drawSample } from "./sample.js";
import { choose, remember, view } from "./view.js";

const sampleInAddress = () => samples[location.hash.match(/^#sample-(\d+)$/)?.[1] - 1];
let [batchScroll, opened] = [0, null];
let openedFrom = null; // the id of the part of the page whose link opened a sample

// The keyboard goes on from the link that was followed, or else from the sample's row.
function focusLinkTo(sample) {
  const links = [openedFrom && byId(openedFrom), byId("samples"), byId(view.tab)].map((part) => part?.querySelector(`a[href="${sample.link}"]`));
  (links.find((link) => link?.offsetParent) ?? byId("search")).focus({ preventScroll: true });
}

function route() {
  const [sample, before] = [sampleInAddress(), opened];
  if (!before) batchScroll = scrollY;
  opened = sample;
  byId("batch").hidden = Boolean(sample);
  byId("sample").hidden = !sample;
  if (sample) {
    remember();
    drawSample(sample);
    if (!before && samples.length > 1) byId("sample-name").focus();
  } else {
    const tab = [...byId("tabs").children].find((link) => link.hash === location.hash && !link.hidden);
    view.tab = (data.study && tab?.dataset.tab) || "overview";
    choose();
    if (before) turnTo(before);
    else if (view.page * PAGE >= view.chosen.length) view.page = 0;
    byId("all-samples").hash = location.hash || "#";
    drawBatch();
    if (before) focusLinkTo(before);
  }
  scrollTo(0, sample ? 0 : batchScroll);
}

setUpBatch();
choose();
byId("batch").addEventListener("click", ({ target }) => {
  openedFrom = target.closest("[id]").id;
}, { capture: true });
byId("saving").append(...data.files.map((name) => element("button", { onclick: () => save(name) }, name)));
byId("saving").hidden = byId("to-saving").hidden = !data.files.length;
byId("to-saving").onclick = () => byId("saving").querySelector("button").focus({ focusVisible: true });
for (const button of document.querySelectorAll("[data-save]")) button.onclick = () => save(button.dataset.save);
history.scrollRestoration = "manual";
if (samples.length === 1 && !location.hash) history.replaceState(null, "", samples[0].link);
addEventListener("hashchange", route);
narrow.onchange = () => opened || drawBatch();
function setPrinting(now) {
  if (printing.now === now) return;
  printing.now = now;
  if (opened) return;
  if (view.tab === "isolates") drawIsolates();
  if (view.tab === "overview") drawAdvice();
}
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
const onPaper = matchMedia("print");
onPaper.onchange = () => {
  setPrinting(onPaper.matches);
  // A chart keeps its width on the screen unless it is told of the paper's.
  for (const plot of document.querySelectorAll(".js-plotly-plot")) {
    if (plot.clientWidth) Plotly.relayout(plot, { autosize: true });
  }
};
route();
