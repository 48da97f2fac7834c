// One read: all of it in a strip, and below that a window on it, with a lane for each member.
// It is drawn on canvases, which follow a drag at once where thousands of peaks in SVG do not.

import { axis, captioned, chart } from "./charts.js";
import { data, element, fold } from "./common.js";

const HEIGHTS = { whole: 64, trace: 190, member: 62, residual: 80 }; // pixels
const LETTER_ROW = 18;
const AXIS_ROW = 16;
const FIRST_BASE_WIDTH = 15;
const LEAST_LETTER_WIDTH = 7;
const FEWEST_BASES = 12;
const DIFFERENCES_TOLD = 4;
const COLOURS = Object.values(data.baseColours);

// A canvas made ready to draw the bases from..to, above a row of `foot` pixels.
function sheetOf(canvas, from, to, foot) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const sharpness = Math.max(2, devicePixelRatio); // also for print
  Object.assign(canvas, { width: width * sharpness, height: height * sharpness });
  const pen = canvas.getContext("2d");
  pen.scale(sharpness, sharpness);
  Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center" });
  return { pen, from, to, width, floor: height - foot, x: (base) => ((base - from) / (to - from)) * width };
}

function drawChannels({ pen, from, to, floor, x }, trace, step, { shaded, zero = floor, scale = floor, thin }) {
  const first = Math.max(0, Math.floor((from - trace.first) / step) - 1);
  const last = Math.min(trace.size - 1, Math.ceil((to - trace.first) / step) + 1);
  if (first >= last) return;
  trace.channels.forEach((channel, place) => {
    const across = (point) => x(trace.first + point * step);
    const up = (point) => Math.min(floor, zero - scale * channel[Math.max(first, Math.min(last, point))]);
    pen.beginPath();
    pen.moveTo(across(first), shaded ? zero : up(first));
    for (let n = first; n < last; n++) {
      // A Catmull-Rom spline, which goes through the points.
      const [leaving, arriving] = [(up(n + 1) - up(n - 1)) / 6, (up(n + 2) - up(n)) / 6];
      pen.bezierCurveTo(across(n + 1 / 3), up(n) + leaving, across(n + 2 / 3), up(n + 1) - arriving, across(n + 1), up(n + 1));
    }
    if (shaded) pen.lineTo(across(last), zero);
    Object.assign(pen, { fillStyle: `${COLOURS[place]}50`, strokeStyle: COLOURS[place], lineWidth: thin ? 0.5 : 1.1 });
    if (shaded) pen.fill();
    else pen.stroke();
  });
}

function shadeUnfitted({ pen, width, floor, x }, [first, last]) {
  for (const [left, right] of first < last ? [[0, x(first)], [x(last), width]] : [[0, width]]) {
    const [from, to] = [Math.max(0, left), Math.min(width, right)];
    if (to <= from) continue;
    pen.fillStyle = "#7b879448";
    pen.fillRect(from, 0, to - from, floor);
    pen.fillStyle = "#1f2933";
    if (to - from > 60) pen.fillText("not fitted", (from + to) / 2, 11);
  }
}

function drawAxis({ pen, from, to, width, floor, x }) {
  const gap = [5, 10, 20, 50, 100, 200].find((bases) => x(from + bases) > 50) ?? 500;
  pen.fillStyle = "#56616d";
  for (let base = Math.ceil(from / gap) * gap; base < to; base += gap) {
    pen.fillRect(x(base), floor, 1, 3);
    if (x(base) > 10 && x(base) < width - 10) pen.fillText(base, x(base), floor + 14);
  }
}

function drawLetters({ pen, from, to, floor, x }, { positions, letters, differs }) {
  const width = x(from + 1);
  pen.fillStyle = "#f3c14f";
  const mark = Math.max(3, Math.min(width, 18));
  for (const place of differs) pen.fillRect(x(positions[place]) - mark / 2, 0, mark, floor + LETTER_ROW);
  if (width < LEAST_LETTER_WIDTH) return;
  pen.font = `bold ${width < 10 ? 10 : 13}px ui-monospace, monospace`;
  positions.forEach((position, place) => {
    pen.fillStyle = data.baseColours[letters[place].toUpperCase()] ?? "#56616d";
    if (position > from && position < to) pen.fillText(letters[place], x(position), floor + 14);
  });
}

function differencesOf({ title, peaks }, _, members) {
  return (peaks?.differs ?? []).map((peak, place) => {
    const [position, theirs] = [peaks.positions[peak], peaks.inRecord[place]];
    const who = members.length > 1 ? ` of ${title.replace(/, [^,]*$/, "")}` : "";
    const record = { "?": "", "-": ", where the record has no base", "+": ", before which the record has more bases" }[theirs] ?? `, where the record has ${theirs}`;
    return { position, words: `Base ${Math.round(position)}${who} is ${peaks.letters[peak]}${record}.` };
  });
}

export function traceViewer(read) {
  const [whole, fitted, residual, ...shares] = read.traces;
  const analysed = shares[read.members.length]; // Only where the raw channels were fitted.
  const ends = [whole.first, whole.first + whole.size * read.step];
  const isFitted = read.span[0] < read.span[1];
  const differences = read.members.flatMap(differencesOf).sort((a, b) => a.position - b.position);
  let [middle, bases, visited] = [isFitted ? (read.span[0] + read.span[1]) / 2 : (ends[0] + ends[1]) / 2, null, null];
  const canvas = (height, more) => element("canvas", { style: `height: ${height}px`, ariaHidden: "true", ...more });
  const strip = canvas(HEIGHTS.whole, { className: "whole" });
  const named = { tabIndex: 0, role: "img", ariaHidden: null, ariaLabel: "The trace. Arrow keys move along it, + and - zoom." };
  const main = canvas(HEIGHTS.trace, { ...named, className: "main" });
  const lanes = read.members.map(() => canvas(HEIGHTS.member));
  const rest = canvas(HEIGHTS.residual);
  const cleaned = canvas(HEIGHTS.trace, { className: "analysed" });
  const where = element("span", { className: "quiet window", role: "status" });
  const which = element("p", { className: "lane difference", role: "status" });
  let drawnWidth;

  // Those that fit into the window are one step, so no press shows the same window again.
  function nextDifference() {
    const width = main.clientWidth / FIRST_BASE_WIDTH;
    const first = (visited ?? 0) % differences.length;
    const start = Math.max(ends[0], Math.min(differences[first].position - width / 3, ends[1] - width));
    const shown = differences.slice(first).filter(({ position }, place) => !place || position < start + width - 1);
    [middle, bases, visited] = [start + width / 2, null, first + shown.length];
    const numbers = shown.length > 1 ? `Differences ${first + 1} to ${visited}` : `Difference ${visited}`;
    const told = shown.slice(0, DIFFERENCES_TOLD).map(({ words }) => words);
    which.textContent = `${numbers} of ${differences.length}. ${told.join(" ")}${shown.length > told.length ? " …" : ""}`;
  }

  function draw() {
    if (!main.clientWidth) return;
    // On a turned phone or on paper the peaks keep their width, unless all of them were shown.
    if (bases && bases < ends[1] - ends[0]) bases *= main.clientWidth / drawnWidth;
    drawnWidth = main.clientWidth;
    bases = Math.min(ends[1] - ends[0], Math.max(FEWEST_BASES, bases ?? main.clientWidth / FIRST_BASE_WIDTH));
    middle = Math.max(ends[0] + bases / 2, Math.min(ends[1] - bases / 2, middle));
    const [from, to] = [middle - bases / 2, middle + bases / 2];
    where.textContent = `bases ${Math.round(from)} to ${Math.round(to)}`;
    let sheet = sheetOf(strip, ...ends, AXIS_ROW);
    drawChannels(sheet, whole, read.step, { thin: true, scale: sheet.floor - 10 });
    shadeUnfitted(sheet, read.span);
    drawAxis(sheet);
    sheet.pen.fillStyle = "#e69f00";
    for (const { position } of differences) sheet.pen.fillRect(sheet.x(position) - 1.5, 0, 3, 8);
    Object.assign(sheet.pen, { strokeStyle: "#1f2933", lineWidth: 2 });
    sheet.pen.strokeRect(sheet.x(from) + 1, 1, sheet.x(to) - sheet.x(from) - 2, sheet.floor - 1);
    sheet = sheetOf(main, from, to, AXIS_ROW);
    drawChannels(sheet, whole, read.step, { shaded: isFitted });
    drawChannels(sheet, fitted, read.step, {});
    shadeUnfitted(sheet, read.span);
    drawAxis(sheet);
    if (cleaned.clientWidth) {
      sheet = sheetOf(cleaned, from, to, AXIS_ROW);
      drawChannels(sheet, analysed, read.step, {});
      drawAxis(sheet);
    }
    read.members.forEach(({ peaks }, place) => {
      sheet = sheetOf(lanes[place], from, to, peaks ? LETTER_ROW : 1);
      if (peaks) drawLetters(sheet, peaks);
      drawChannels(sheet, shares[place], read.step, {});
    });
    const scale = HEIGHTS.trace - AXIS_ROW;
    drawChannels(sheetOf(rest, from, to, 0), residual, read.step, { zero: HEIGHTS.residual / 2, scale });
  }

  const acting = (change) => (event) => {
    change(event);
    draw();
  };
  const actions = {
    ArrowLeft: ["←", "Earlier bases", () => (middle -= 0.8 * bases)],
    ArrowRight: ["→", "Later bases", () => (middle += 0.8 * bases)],
    "+": ["+", "Zoom in", () => (bases /= 2)],
    "-": ["−", "Zoom out", () => (bases *= 2)],
    0: ["Whole read", null, () => (bases = Infinity)],
  };
  if (differences.length) {
    actions.n = ["Next difference", null, nextDifference];
  }
  const buttons = Object.values(actions).map(([words, ariaLabel, act]) =>
    element("button", { ariaLabel, title: ariaLabel ?? "", onclick: acting(act) }, words),
  );
  main.onkeydown = (event) => {
    if (!Object.hasOwn(actions, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    acting(actions[event.key][2])();
  };
  onDrag(strip, acting(({ share }) => (middle = ends[0] + share * (ends[1] - ends[0]))));
  for (const each of [main, cleaned, ...lanes, rest]) onDrag(each, acting(({ moved }) => (middle -= moved * bases)));
  new ResizeObserver(draw).observe(main);

  const caption = (...words) => element("p", { className: "lane" }, ...words);
  const key = Object.entries(data.baseColours).map(([base, colour]) => element("b", { style: `color: ${colour}` }, ` ${base}`));
  const lettered = read.members.some((member) => member.peaks);
  const about = isFitted ? `Bases ${read.span.map(Math.round).join(" to ")} were fitted${read.explained && `, and ${read.explained} of their signal is explained`}.` : "";
  const other = analysed && fold("The facility's analysed signal", caption("The same bases as other programs show them. Small peaks may have been erased."), cleaned);
  if (other) other.ontoggle = draw;
  return element(
    "section",
    { className: "fit" },
    element("h3", {}, `The trace: ${read.name}${read.primer && `, from ${read.primer}`} `, element("small", {}, about)),
    strip,
    element("div", { className: "controls" }, ...buttons, where),
    which,
    caption(isFitted ? "Shaded peaks were measured. Lines are what the members below would give." : "As it was measured.", read.isRaw ? " This is the file's raw signal." : "", ...key),
    main,
    other ?? "",
    ...read.members.flatMap(({ title }, place) => [caption(element("b", {}, title)), lanes[place]]),
    lettered ? element("p", { className: "quiet lane" }, "Letters are as this primer reads them. Yellow marks where a member differs from its nearest record. A small letter is uncertain.") : "",
    isFitted ? fitDetails(read, caption, rest, draw) : "",
  );
}

// Tells where the pointer is and how far it moved, as shares of the canvas's width.
function onDrag(canvas, follow) {
  let last;
  canvas.onpointermove = (event) => {
    if (!canvas.hasPointerCapture(event.pointerId)) return;
    follow({ share: event.offsetX / canvas.clientWidth, moved: (event.offsetX - last) / canvas.clientWidth });
    last = event.offsetX;
  };
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    last = event.offsetX;
    canvas.onpointermove(event);
  };
}

function fitDetails(read, caption, residual, draw) {
  const panels = element("div", { className: "charts" });
  const words = ": measured less fitted, on the trace's scale. Many tall peaks mean a missing member.";
  const details = fold("Details of the fit", caption(element("b", {}, "Residual"), words), residual, panels);
  details.ontoggle = () => {
    draw();
    if (panels.children.length) return;
    const line = { mode: "lines", line: { color: "#0b5cc4", width: 1 } };
    const error = captioned(panels, element("b", {}, `Error by ${read.unit}`), ": should be level, or higher at the ends");
    chart(error, [{ ...line, x0: read.span[0], dx: 1, y: read.error }], { height: 200, xaxis: axis(`${read.unit}s from the primer`), yaxis: axis("") });
    const [x, y] = read.scan;
    if (!x.length) return;
    const scan = captioned(panels, element("b", {}, "Residual by offset"), ": should have one clear dip, at the dotted line");
    const chosen = { type: "line", x0: read.offset, x1: read.offset, yref: "paper", y0: 0, y1: 1, line: { dash: "dot", width: 1.5 } };
    chart(scan, [{ ...line, x, y }], { height: 200, shapes: [chosen], xaxis: axis("start of the file, in bases from the primer"), yaxis: axis("") });
  };
  return details;
}
