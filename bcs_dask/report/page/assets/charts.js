// Charts with axes, which Plotly draws.

import { byId, element, narrow } from "./common.js";
import { loaded } from "./packed.js";

const PLOT_CONFIG = {
  responsive: true,
  displaylogo: false,
  // Listed one by one, so that no button can send a figure anywhere.
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
};
// Okabe and Ito's, which colour-blind readers can tell apart.
const GROUP_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const GROUP_SYMBOLS = ["circle", "square", "diamond", "triangle-up", "cross"];

export const groupMarker = (place) => ({
  color: GROUP_COLOURS[place % GROUP_COLOURS.length],
  symbol: GROUP_SYMBOLS[place % GROUP_SYMBOLS.length],
  size: 8,
  opacity: 0.7,
});

// Plotly would read tags, $maths$ and %{templates} in a user's text.
export const plain = (text) => text.replace(/[&<>$%{]/g, (sign) => `&#${sign.charCodeAt(0)};`);
export const axis = (text, more) => ({ title: { text }, automargin: true, zeroline: false, ...more });

export async function chart(place, traces, layout) {
  await loaded;
  if (!window.Plotly) document.head.append(element("script", {}, byId("plotly-source").textContent));
  if (!place.isConnected) return null;
  const shared = {
    height: 280,
    margin: { l: 10, r: 10, t: 24, b: 10 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1f2933" },
    hovermode: "closest",
    showlegend: false,
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    dragmode: narrow.matches ? false : "zoom", // a finger must be able to scroll past
  };
  place.style.height = `${layout.height ?? shared.height}px`;
  const config = { ...PLOT_CONFIG, ...(narrow.matches && { displayModeBar: false }) };
  return Plotly.newPlot(place, traces, { ...shared, ...layout }, config);
}

export function emptied(place) {
  for (const old of place.querySelectorAll(".js-plotly-plot")) Plotly.purge(old);
  place.replaceChildren();
  return place;
}

export function captioned(parent, ...caption) {
  const place = element("div", {});
  parent.append(element("figure", {}, element("figcaption", {}, ...caption), place));
  return place;
}
