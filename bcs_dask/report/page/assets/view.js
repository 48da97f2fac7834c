// What the reader has chosen: tab, filters, order and organism. It outlasts a reload.

import { byId, collator, data, isOfKind, samples } from "./common.js";
import { mentions, organismNamed } from "./search.js";

export const view = {
  tab: "overview",
  verdict: null,
  column: null, // by which the samples are sorted
  descending: false,
  page: 0,
  picked: null, // an organism that was clicked: { rank, taxon } or { variant, name }
  followed: null, // that one, or the one that the search names: { name, has(member) }
  compared: samples, // those that means are taken over. They need not hold the organism.
  chosen: samples, // those that are listed
};
const CONTROLS = ["search", "rank", "group", "time", "plate"];
const STORED = `bcs report ${location.pathname}`;

export const timeColumns = data.study?.timeColumns ?? [];
export const timeColumn = () => timeColumns[byId("time").selectedIndex];
export const timesOf = (column) => new Map(data.study?.times[column]);
export const variantOf = (member) => member.variant || member.label;
export const groupColumn = () => byId("group").selectedIndex - 1;

// A word speaks for itself. A number or a letter needs its column's name.
export function groupOf(sample) {
  if (groupColumn() < 0) return null;
  const [column, value] = [data.metadata[groupColumn()], sample.metadata[groupColumn()]];
  return /\p{L}{4}/u.test(value) ? value : `${column}: ${value || "none"}`;
}

function comparing(key, descending) {
  return (a, b) => {
    const [x, y] = [key(a), key(b)];
    if (x === "" || y === "") return (x === "") - (y === ""); // empty cells last, either way
    const order = Number.isFinite(x - y) ? x - y : collator.compare(x, y);
    return descending ? -order : order;
  };
}

function followedOrganism(typed, named) {
  const { picked } = view;
  if (!picked) return named && { name: `“${typed}”`, has: named };
  if (picked.variant) return { name: picked.name, has: (member) => variantOf(member) === picked.variant };
  return { name: data.ranks[picked.rank].taxa[picked.taxon], has: (member) => member.taxa[picked.rank] === picked.taxon };
}

export function choose() {
  const typed = byId("search").value.trim();
  const wanted = typed.toLowerCase();
  const named = organismNamed(wanted);
  const matches = (sample) => !wanted || mentions(sample, wanted);
  view.followed = followedOrganism(typed, named);
  view.compared = samples.filter((sample) => (!view.verdict || isOfKind(sample, view.verdict)) && (named || matches(sample)));
  const column = groupColumn();
  if (column >= 0) {
    const times = timesOf(column);
    view.compared.sort(comparing(({ metadata }) => times.get(metadata[column]) ?? metadata[column]));
  }
  if (view.column) view.compared.sort(comparing(view.column.key, view.descending));
  view.chosen = view.tab === "study" ? view.compared : view.compared.filter(matches);
}

export function follow(picked) {
  view.picked = picked;
  dispatchEvent(new Event("follow"));
}

// A browser may keep a file, or a private window, from its storage. The view then starts afresh.
export function remember() {
  const { verdict, descending, page, picked } = view;
  const controls = CONTROLS.map((id) => byId(id).value);
  try {
    sessionStorage.setItem(STORED, JSON.stringify({ verdict, descending, page, picked, controls, column: view.column?.title, hash: location.hash, of: data.stamp }));
  } catch {}
}

export function recall(columns) {
  try {
    const { controls, column, hash, of, ...chosen } = JSON.parse(sessionStorage.getItem(STORED));
    if (of !== data.stamp || top.performance.getEntriesByType("navigation")[0].type === "navigate") return;
    Object.assign(view, chosen, { column: columns.find(({ title }) => title === column) ?? null });
    for (const [place, id] of CONTROLS.entries()) byId(id).value = controls[place];
    if (hash && !location.hash) history.replaceState(null, "", hash); // In a frame, a reload loses it.
  } catch {}
}
