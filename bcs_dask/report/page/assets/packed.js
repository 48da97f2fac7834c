// What lies packed further down the file: each sample's evidence, and the files to save.

import { byId, data, element } from "./common.js";

// The modules run as soon as they can, and Plotly and the packed data may not have arrived by then.
export const loaded = new Promise((resolve) => {
  if (document.readyState === "loading") addEventListener("DOMContentLoaded", resolve);
  else resolve();
});
let parsed; // on first use: it is most of the file
export const packed = () => (parsed ??= loaded.then(() => JSON.parse(byId("packed").textContent)));

// The other half of compress in packing.py.
export function inflate(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

// The other half of pack_evidence. Each trace gains its four channels, from 0 to about 1.
export async function unpack({ json, curves, variants }) {
  const evidence = await inflate(json).json();
  evidence.sequences = await inflate(variants).json();
  const levels = new Int8Array(await inflate(curves).arrayBuffer());
  let next = 0;
  for (const trace of evidence.reads.flatMap((read) => read.traces)) {
    trace.channels = Object.keys(data.baseColours).map(() =>
      Float32Array.from(levels.subarray(next, (next += trace.size)), (level) => level / evidence.levels),
    );
  }
  for (const { peaks } of evidence.reads.flatMap((read) => read.members)) {
    let tenths = 0;
    if (peaks) peaks.positions = peaks.tenthsApart.map((gap) => (tenths += gap) / 10);
  }
  return evidence;
}

export async function save(name) {
  const href = URL.createObjectURL(await inflate((await packed()).files[name]).blob());
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
