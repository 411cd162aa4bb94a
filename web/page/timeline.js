// A track's lanes over time. A click plays from there, and a drag picks a passage.

import { el, fill } from "./dom.js";
import { nowPlaying, play } from "./player.js";
import { events, go, state, watch } from "./state.js";
import { clock, families, percentage, tinted } from "./words.js";

const DRAG_PIXELS = 6;
const SHORTEST_PASSAGE = 2; // seconds
const TICK_SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1200, 1800, 3600];
const LONGEST_TICK_SECONDS = 7200;
const MOST_TICKS = 6;
const KEY_STEPS = 50; // presses of an arrow key that cross the track
const percent = (share) => `${(100 * share).toFixed(2)}%`;
let shownTimeline; // { followPlayer, showPassage }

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

function placeRange(element, start, end, duration) {
  element.style.left = percent(start / duration);
  element.style.width = percent((end - start) / duration);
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
    onclick: () => correct(correction),
  }, isPresent ? "×" : "+");
  return el("div.label", {}, el("span", {}, name), el("small", {}, certainty), share, button);
}

function ticks(duration) {
  const step = TICK_SECONDS.find((seconds) => duration / seconds < MOST_TICKS) ?? LONGEST_TICK_SECONDS;
  const count = Math.ceil(0.9 * duration / step); // a tick in the last tenth would have no room for its text
  return Array.from({ length: count }, (_, number) => {
    const tick = el("span", {}, clock(number * step));
    tick.style.left = percent(number * step / duration);
    return tick;
  });
}

// Lay a surface over the lanes, which takes the pointer and the keys.
function withSurface(track, lanes) {
  const cursor = el("div.cursor");
  const passage = el("div.passage");
  const surface = el("div.surface", {
    tabindex: 0,
    role: "slider",
    "data-key": "timeline",
    "aria-valuemin": 0,
    "aria-valuemax": Math.round(track.duration),
    "aria-label": "Timeline. Arrows move, Enter plays from there, Shift with arrows picks a passage.",
  }, passage, cursor);
  let cursorTime = 0;
  let anchorTime = null; // where the passage that is being picked began
  let pressedX = null;

  const clampTime = (time) => Math.min(Math.max(time, 0), track.duration);
  const isDrag = (event) => Math.abs(event.clientX - pressedX) > DRAG_PIXELS;

  function timeAt(event) {
    const x = event.clientX - surface.getBoundingClientRect().left;
    return clampTime(x / surface.clientWidth * track.duration);
  }

  function moveCursor(time) {
    cursorTime = time;
    cursor.style.left = percent(time / track.duration);
    surface.ariaValueNow = Math.round(time);
    surface.ariaValueText = clock(time);
  }

  function shadeBetween(one, other) {
    passage.hidden = one === other;
    placeRange(passage, Math.min(one, other), Math.max(one, other), track.duration);
  }

  function pickPassage() {
    const from = Math.max(0, Math.min(anchorTime, cursorTime, track.duration - SHORTEST_PASSAGE));
    const to = Math.max(anchorTime, cursorTime, from + SHORTEST_PASSAGE);
    go({ from: from.toFixed(1), to: to.toFixed(1), tab: "" });
    anchorTime = null;
  }

  function endPress() {
    anchorTime = null;
    pressedX = null;
  }

  const handlers = {
    pointerdown(event) {
      if (event.button) return;
      surface.setPointerCapture(event.pointerId);
      anchorTime = timeAt(event);
      pressedX = event.clientX;
    },
    pointermove(event) {
      if (pressedX !== null && isDrag(event)) shadeBetween(anchorTime, timeAt(event));
    },
    pointerup(event) {
      if (pressedX === null) return;
      moveCursor(timeAt(event));
      if (isDrag(event)) pickPassage();
      else play(track, { from: cursorTime });
      endPress();
    },
    pointercancel() {
      endPress();
      shownTimeline.showPassage(state());
    },
    keydown(event) {
      if (event.key === "Enter") play(track, { from: cursorTime });
      const step = Math.max(1, Math.round(track.duration / KEY_STEPS));
      const timeByKey = { ArrowLeft: cursorTime - step, ArrowRight: cursorTime + step, Home: 0, End: track.duration };
      const time = timeByKey[event.key];
      if (time === undefined) return;
      event.preventDefault();
      if (event.shiftKey) anchorTime ??= cursorTime;
      moveCursor(clampTime(time));
      const player = nowPlaying();
      if (event.shiftKey) shadeBetween(anchorTime, cursorTime);
      else if (player.id === track.id && player.playing) play(track, { from: cursorTime });
    },
    keyup(event) {
      if (event.key === "Shift" && anchorTime !== null) pickPassage();
    },
  };
  for (const [name, handler] of Object.entries(handlers)) surface.addEventListener(name, handler);

  shownTimeline = {
    followPlayer({ id, time }) {
      if (anchorTime === null && id === track.id) moveCursor(clampTime(time));
    },
    showPassage({ from, to }) {
      shadeBetween(clampTime(Number(from)), clampTime(Number(to)));
    },
  };
  moveCursor(0);
  shownTimeline.followPlayer(nowPlaying());
  shownTimeline.showPassage(state());
  return el("div.lanes", {}, lanes, surface);
}

events.addEventListener("playing", () => shownTimeline?.followPlayer(nowPlaying()));
watch(["from", "to"], (current) => shownTimeline?.showPassage(current));

function instrumentAdder(track, correct) {
  const missing = Object.keys(track.scores).filter((name) => !(name in track.timeline)).sort();
  const choice = el("select", { "aria-label": "Add an instrument", "data-key": "add" },
    el("option", { value: "" }, "Missing an instrument?"),
    missing.map((name) => el("option", {}, name)));
  function add() {
    if (choice.value) correct({ add: [choice.value] });
    else choice.focus();
  }
  return el("span.pair", {}, choice, el("button", { onclick: add, "data-key": "added" }, "Add"));
}

// Say which parts of the linked score stand behind the lanes.
function scoreNote(track, names) {
  const scored = names.filter((name) => name in track.from_score);
  const texts = scored.map((name) => `${name} (${track.from_score[name].map((part) => `“${part}”`).join(", ")})`);
  return scored.length > 0 && el("p.hint", {}, `From the linked score, ${track.linked_score}: ${texts.join(", ")}.`);
}

export function drawTimeline(box, track, correct) {
  const names = laneNames(track);
  const timeline = el("div.timeline", {},
    el("div.labels", {}, names.map((name) => laneLabel(track, name, correct))),
    withSurface(track, names.map((name) => lane(track, name))),
    el("div.ticks", { "aria-hidden": "true" }, ticks(track.duration)));
  const hint = el("p.hint", {}, "Click to play from there. Drag over a passage to find others like it.");
  const isCorrected = Object.keys(track.corrections).length > 0;
  const undo = isCorrected && el("button.quiet", { onclick: () => correct({ reset: true }) }, "Undo my corrections");
  fill(box, timeline, scoreNote(track, names), el("div.bar", {}, hint, undo, instrumentAdder(track, correct)));
}
