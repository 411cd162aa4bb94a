// The matching tracks by tempo and energy. Dragging a box over them sets the filters of both.

import { get, latestOnly } from "./api.js";
import { el, fill, svg } from "./dom.js";
import { FILTERS, events, go, question, state, watch } from "./state.js";

const SLOWEST = 40; // beats a minute; a track beyond either end is drawn at it
const FASTEST = 220;
const TICKS = [60, 90, 120, 150, 180, 210];
const SMALLEST_DRAG = 5; // pixels; less is a click
const RADII = { least: 1.5, most: 5 }; // pixels
const RANGES = ["min_tempo", "max_tempo", "min_energy", "max_energy"];
const NO_RANGES = Object.fromEntries(RANGES.map((name) => [name, ""]));

const clamped = (share) => Math.min(1, Math.max(0, share));
const across = (tempo) => clamped((tempo - SLOWEST) / (FASTEST - SLOWEST));
const percent = (share) => `${100 * share}%`;

const latest = latestOnly();
const dots = svg("g");
const boxes = svg("g");
const ticks = TICKS.map((tempo) => {
  const x = percent(across(tempo));
  return [svg("line", { x1: x, x2: x, y1: 0, y2: "100%" }), svg("text", { x, y: "100%", dy: 14 }, tempo === 120 ? "120 BPM" : tempo)];
});
const plot = svg("svg", { role: "img", "aria-label": "Tracks by tempo and energy. Filters has the same ranges." }, ticks, dots, boxes);
const clear = el("button.quiet", { onclick: () => go(NO_RANGES) }, "Clear the box");
export const pacePlot = el("div.pace-plot", { hidden: true },
  el("div.bar", {}, el("h2", {}, "Tempo and energy"), clear, el("p.hint", {}, "Drag a box to ask for those tracks.")),
  el("div.axes", {}, el("div.energies", {}, el("span", {}, "driving"), el("span", {}, "calm")), plot));

// Draw the box of some ranges, any end of which may be "" for open.
function drawBoxes(ranges, factors = [1]) {
  const [slowest, fastest, calmest, wildest] = RANGES.map((name, place) =>
    (ranges[name] === "" ? [0, Infinity, 0, 1][place] : Number(ranges[name])));
  const box = (factor) => svg("rect", {
    x: percent(across(factor * slowest)),
    width: percent(clamped(across(factor * fastest) - across(factor * slowest))),
    y: percent(1 - clamped(wildest)),
    height: percent(clamped(clamped(wildest) - clamped(calmest))),
  });
  const isAsked = RANGES.some((name) => ranges[name] !== "");
  fill(boxes, isAsked && ![slowest, fastest, calmest, wildest].some(Number.isNaN) && factors.map(box));
  return isAsked;
}

function showAsked() {
  const current = state();
  const isDoubled = current.half_double === "true" && (current.min_tempo || current.max_tempo);
  clear.hidden = !drawBoxes(current, isDoubled ? [1, 0.5, 2] : [1]);
}

// A box that reaches an edge leaves that end open.
function rangesBetween(one, other) {
  const { left, bottom, width, height } = plot.getBoundingClientRect();
  const xs = [one, other].map(({ clientX }) => (clientX - left) / width).sort((a, b) => a - b);
  const ys = [one, other].map(({ clientY }) => (bottom - clientY) / height).sort((a, b) => a - b);
  const tempo = (share) => Math.round(SLOWEST + (FASTEST - SLOWEST) * clamped(share));
  const energy = (share) => clamped(share).toFixed(2);
  return {
    min_tempo: xs[0] > 0 ? tempo(xs[0]) : "",
    max_tempo: xs[1] < 1 ? tempo(xs[1]) : "",
    min_energy: ys[0] > 0 ? energy(ys[0]) : "",
    max_energy: ys[1] < 1 ? energy(ys[1]) : "",
  };
}

// The window is listened to, since the overview may be redrawn around the plot in mid-drag.
function startDrag(start) {
  if (start.button !== 0) return;
  const drag = new AbortController();
  const listen = (name, listener) => addEventListener(name, listener, { signal: drag.signal });
  listen("pointermove", (event) => drawBoxes(rangesBetween(start, event)));
  listen("pointerup", (event) => {
    drag.abort();
    const isBox = Math.min(Math.abs(event.clientX - start.clientX), Math.abs(event.clientY - start.clientY)) >= SMALLEST_DRAG;
    if (isBox) go(rangesBetween(start, event));
    showAsked();
  });
  listen("pointercancel", () => {
    drag.abort();
    showAsked();
  });
}

// A dot's area is its number of tracks.
function drawDots(cells) {
  const most = cells.reduce((found, { tracks }) => Math.max(found, tracks), 2);
  const dot = ({ tempo, energy, tracks }) => svg("circle", {
    cx: percent(across(tempo)),
    cy: percent(1 - energy),
    r: Math.max(RADII.least, RADII.most * Math.sqrt(tracks / most)),
  });
  fill(dots, cells.map(dot));
  pacePlot.hidden = !cells.length;
}

function load() {
  latest(() => get("pace", { ...question(), ...NO_RANGES }), drawDots, () => drawDots([]));
}

export function startPacePlot() {
  plot.addEventListener("pointerdown", startDrag);
  watch(["q", ...FILTERS.filter((name) => !RANGES.includes(name))], load);
  watch([...RANGES, "half_double"], showAsked);
  events.addEventListener("changed", load);
}
