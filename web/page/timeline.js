// A track's lanes over time, and the corrections of them.

import { correctionList } from "./corrections.js";
import { el, fill, storing } from "./dom.js";
import { percent, placeRange } from "./surface.js";
import { clock, families, percentage, tinted } from "./words.js";

const TICK_SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1200, 1800, 3600];
const LONGEST_TICK_SECONDS = 7200;
const MOST_TICKS = 6;

// Drums first, then the instruments. A family is left out if one of its members has the very same ranges.
function laneNames(track) {
  const sameRanges = (one, other) => JSON.stringify(track.timeline[one]) === JSON.stringify(track.timeline[other]);
  const repeatsMember = (name) =>
    track.instruments.some((other) => families.get(other) === name && sameRanges(other, name));
  const order = [...families.keys()];
  const names = track.instruments.filter((name) => !repeatsMember(name));
  names.sort((one, other) => order.indexOf(one) - order.indexOf(other));
  return ["drums", ...names];
}

// One range in which an instrument plays, more opaque where its probability is higher.
function rangeBlock(track, name, start, end) {
  const block = el("i");
  placeRange(block, start, end, track.duration);
  const curve = track.curves[name] ?? [];
  const first = Math.floor(curve.length * start / track.duration);
  const last = Math.ceil(curve.length * end / track.duration);
  const opacities = curve.slice(first, last).map((probability) => 0.4 + 0.6 * probability);
  const stops = opacities.map((opacity) => `oklch(var(--lane) var(--hue) / ${opacity})`);
  const isVouchedFor = name in track.corrections || name in track.from_score;
  if (stops.length > 1 && !isVouchedFor) block.style.background = `linear-gradient(90deg, ${stops})`;
  return block;
}

function lane(track, name) {
  const ranges = track.timeline[name] ?? [];
  const blocks = ranges.map(([start, end]) => rangeBlock(track, name, start, end));
  const unheard = name in track.timeline ? "times not known" : "none heard";
  const description = ranges.map(([start, end]) => `${clock(start)} to ${clock(end)}`).join(", ") || unheard;
  const content = blocks.length ? blocks : el("em", {}, unheard);
  return tinted(el("div.lane", { role: "img", "aria-label": `${name}: ${description}` }, content), name);
}

function laneLabel(track, name, correct) {
  const isPresent = name in track.timeline;
  let certainty = "";
  if (name in track.corrections) certainty = "your word";
  else if (name in track.from_score) certainty = "in the score";
  else if (isPresent) certainty = `${percentage(track.scores[name])} sure`;
  const share = track.timeline[name]?.length > 0 && el("small.share", {}, `plays ${percentage(track.time_shares[name])}`);
  const text = isPresent ? `Remove ${name}` : `Add ${name}`;
  const correction = isPresent ? { remove: [name] } : { add: [name] };
  const button = el("button.quiet", {
    "aria-label": text,
    title: text,
    "data-key": `fix ${name}`,
    ...storing(() => correct(correction)),
  }, isPresent ? "×" : "+");
  return el("div.label", {}, el("span", {}, name), el("small", {}, certainty), share, button);
}

export function ticks(duration) {
  const step = TICK_SECONDS.find((seconds) => duration / seconds < MOST_TICKS) ?? LONGEST_TICK_SECONDS;
  const count = Math.ceil(0.9 * duration / step); // a tick in the last tenth would have no room for its text
  return Array.from({ length: count }, (_, number) => {
    const tick = el("span", {}, clock(number * step));
    tick.style.left = percent(number * step / duration);
    return tick;
  });
}

function instrumentAdder(track, correct) {
  const missing = Object.keys(track.scores).filter((name) => !(name in track.timeline)).sort();
  const choice = el("select", { "aria-label": "Add an instrument", "data-key": "add" },
    el("option", { value: "" }, "Missing an instrument?"),
    missing.map((name) => el("option", {}, name)));
  function add() {
    if (choice.value) correct({ add: [choice.value] });
    else choice.focus();
  }
  return el("span.pair", {}, choice, el("button", { ...storing(add), "data-key": "added" }, "Add"));
}

// Say which parts of the linked score stand behind the lanes.
function scoreNote(track, names) {
  const scored = names.filter((name) => name in track.from_score);
  const texts = scored.map((name) => `${name} (${track.from_score[name].map((part) => `“${part}”`).join(", ")})`);
  return scored.length > 0 && el("p.hint", {}, `From the linked score, ${track.linked_score}: ${texts.join(", ")}.`);
}

// `surface` lies over the lanes and takes the pointer, and `hint` says what it does.
export function drawTimeline(box, track, correct, surface, hint) {
  const names = laneNames(track);
  const timeline = el("div.timeline", {},
    el("div.labels", {}, names.map((name) => laneLabel(track, name, correct))),
    el("div.lanes", {}, names.map((name) => lane(track, name)), surface),
    el("div.ticks", { "aria-hidden": "true" }, ticks(track.duration)));
  const bar = el("div.bar", {}, hint, instrumentAdder(track, correct));
  fill(box, timeline, scoreNote(track, names), bar, correctionList(track, correct));
}
