// What both views share. Users' text reaches the page only as text nodes, never as markup.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
// Plotly and the fits stand further down the file.
const loaded = new Promise((resolve) => addEventListener("DOMContentLoaded", resolve));
const PLOT_CONFIG = {
  responsive: true,
  displaylogo: false,
  // Listed one by one, so that no button can send a figure anywhere.
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d", "toImage"]],
};

const samples = data.samples.map((sample, number) => ({
  ...sample,
  number,
  link: `#sample-${number + 1}`,
  members: sample.members.map(([organism, fraction, low, high, ...words]) => {
    const [percent, interval, confidence, differences, unsure] = words;
    const numbers = { fraction, low, high, percent, interval, confidence, differences, unsure };
    return { ...data.organisms[organism], ...numbers };
  }),
}));

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const verdictTag = (sample) =>
  element("span", { className: `tag ${sample.verdict}` }, sample.result);
const present = (sample) => sample.members.filter((member) => member.fraction > 0);
const percentExplained = (sample) =>
  sample.explained === null ? "" : `${Math.round(100 * sample.explained)} %`;
