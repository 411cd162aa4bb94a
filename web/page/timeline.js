// A track's lanes over time. A click plays from there, and a drag picks a passage.

import { el, fill } from "./dom.js";
import { nowPlaying, play } from "./player.js";
import { events, go, state, watch } from "./state.js";
import { clock, families, tinted } from "./words.js";

const DRAG_PIXELS = 6;
const SHORTEST_PASSAGE = 2; // seconds
const percent = (share) => `${(100 * share).toFixed(2)}%`;
let current; // the timeline on show: { follow, select }

function laneNames(track) {
  const same = (one, other) => JSON.stringify(track.timeline[one]) === JSON.stringify(track.timeline[other]);
  const toldByMember = (name) => track.instruments.some((other) => families.get(other) === name && same(other, name));
  const order = [...families.keys()];
  const names = track.instruments.filter((name) => !toldByMember(name));
  return ["drums", ...names.sort((one, other) => order.indexOf(one) - order.indexOf(other))];
}

function lane(track, name) {
  const [ranges, curve] = [track.timeline[name] ?? [], track.curves[name] ?? []];
  const blocks = ranges.map(([start, end]) => {
    const block = el("i");
    const chances = curve.slice(Math.floor(curve.length * start / track.duration), Math.ceil(curve.length * end / track.duration));
    const stops = chances.map((chance) => `oklch(var(--lane) var(--hue) / ${0.4 + 0.6 * chance})`);
    Object.assign(block.style, { left: percent(start / track.duration), width: percent((end - start) / track.duration) });
    if (stops.length > 1 && !(name in track.corrections)) block.style.background = `linear-gradient(90deg, ${stops})`;
    return block;
  });
  const told = ranges.map(([start, end]) => `${clock(start)} to ${clock(end)}`).join(", ") || "none";
  return tinted(el("div.lane", { role: "img", "aria-label": `${name}: ${told}` }, blocks, !blocks.length && el("em", {}, "none heard")), name);
}

function label(track, name, correct) {
  const present = name in track.timeline;
  const score = name in track.corrections ? "you" : present && `${Math.round(100 * track.scores[name])}%`;
  const text = `${present ? "Remove" : "Add"} ${name}`;
  const change = { "aria-label": text, title: text, "data-key": `fix ${name}`, onclick: () => correct({ [present ? "remove" : "add"]: [name] }) };
  return el("div.label", {}, el("span", {}, name), el("small", {}, score), el("button.quiet", change, present ? "×" : "+"));
}

function ticks(duration) {
  const step = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1200, 1800, 3600].find((each) => duration / each < 6) ?? 7200;
  return Array.from({ length: Math.ceil(0.9 * duration / step) }, (_, number) => {
    const tick = el("span", {}, clock(number * step));
    tick.style.left = percent(number * step / duration);
    return tick;
  });
}

function surface(track, lanes) {
  const [cursor, passage] = [el("div.cursor"), el("div.passage")];
  const area = el("div.surface", { tabindex: 0, role: "slider", "data-key": "timeline", "aria-valuemin": 0, "aria-valuemax": Math.round(track.duration),
    "aria-label": "Timeline. Arrows move, Enter plays from there, Shift with arrows picks a passage." }, passage, cursor);
  const within = (time) => Math.min(Math.max(time, 0), track.duration);
  const timeAt = (event) => within((event.clientX - area.getBoundingClientRect().left) / area.clientWidth * track.duration);
  let [place, anchor, pressedAt] = [0, null, null];

  function point(time) {
    place = time;
    cursor.style.left = percent(time / track.duration);
    [area.ariaValueNow, area.ariaValueText] = [Math.round(time), clock(time)];
  }
  function shade(one, other) {
    passage.hidden = one === other;
    Object.assign(passage.style, { left: percent(Math.min(one, other) / track.duration), width: percent(Math.abs(one - other) / track.duration) });
  }
  function pick() {
    const from = Math.max(0, Math.min(anchor, place, track.duration - SHORTEST_PASSAGE));
    go({ from: from.toFixed(1), to: Math.max(anchor, place, from + SHORTEST_PASSAGE).toFixed(1), tab: "" });
    anchor = null;
  }
  const dragged = (event) => Math.abs(event.clientX - pressedAt) > DRAG_PIXELS;
  const handlers = {
    pointerdown(event) {
      if (event.button) return;
      area.setPointerCapture(event.pointerId);
      [anchor, pressedAt] = [timeAt(event), event.clientX];
    },
    pointermove: (event) => pressedAt !== null && dragged(event) && shade(anchor, timeAt(event)),
    pointerup(event) {
      if (pressedAt === null) return;
      point(timeAt(event));
      if (dragged(event)) pick();
      else play(track, { from: place });
      anchor = pressedAt = null;
    },
    pointercancel() {
      anchor = pressedAt = null;
      current.select(state());
    },
    keydown(event) {
      const step = Math.max(1, Math.round(track.duration / 50));
      const time = { ArrowLeft: place - step, ArrowRight: place + step, Home: 0, End: track.duration }[event.key];
      if (event.key === "Enter") play(track, { from: place });
      if (time === undefined) return;
      event.preventDefault();
      if (event.shiftKey) anchor ??= place;
      point(within(time));
      if (event.shiftKey) shade(anchor, place);
      else if (nowPlaying().id === track.id && nowPlaying().playing) play(track, { from: place });
    },
    keyup: (event) => event.key === "Shift" && anchor !== null && pick(),
  };
  for (const [name, handler] of Object.entries(handlers)) area.addEventListener(name, handler);
  current = {
    follow: ({ id, time }) => anchor === null && id === track.id && point(within(time)),
    select: ({ from, to }) => shade(within(Number(from)), within(Number(to))),
  };
  point(0);
  current.follow(nowPlaying());
  current.select(state());
  return el("div.lanes", {}, lanes, area);
}

events.addEventListener("playing", () => current?.follow(nowPlaying()));
watch(["from", "to"], (now) => current?.select(now));

export function drawTimeline(box, track, correct) {
  const names = laneNames(track);
  const missing = Object.keys(track.scores).filter((name) => !(name in track.timeline)).sort();
  const adding = el("select", { "aria-label": "Add an instrument", "data-key": "add" },
    el("option", { value: "" }, "Missing an instrument?"), missing.map((name) => el("option", {}, name)));
  const add = el("button", { onclick: () => (adding.value ? correct({ add: [adding.value] }) : adding.focus()), "data-key": "added" }, "Add");
  const undo = Object.keys(track.corrections).length > 0 && el("button.quiet", { onclick: () => correct({ reset: true }) }, "Undo my corrections");
  fill(box,
    el("div.timeline", {},
      el("div.labels", {}, names.map((name) => label(track, name, correct))),
      surface(track, names.map((name) => lane(track, name))),
      el("div.ticks", { "aria-hidden": "true" }, ticks(track.duration))),
    el("div.bar", {}, el("p.hint", {}, "Click to play from there. Drag over a passage to find others like it."), undo, el("span.pair", {}, adding, add)));
}
