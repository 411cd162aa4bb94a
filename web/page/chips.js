// The instruments that the matching tracks have, each to ask for or to rule out.

import { get, latestOnly } from "./api.js";
import { el, fill } from "./dom.js";
import { events, filters, go, state, watch } from "./state.js";
import { tinted } from "./words.js";

const box = document.getElementById("chips");
const SHOWN = 9;
const TRUST = { good: "usually right", fair: "often right", weak: "often wrong", taught: "taught by you" };
const latest = latestOnly();
let listed = [];
let expanded = false;

function flip(name, side, other) {
  const current = state();
  const without = (list) => current[list].filter((each) => each !== name);
  go({ [side]: current[side].includes(name) ? without(side) : [...current[side], name], [other]: without(other) });
}

function chip({ name, tracks, trust }) {
  const [wanted, unwanted] = [state().instrument.includes(name), state().without.includes(name)];
  const button = (pressed, label, sides, ...content) =>
    el("button", { "aria-pressed": String(pressed), "aria-label": label, "data-key": sides[0] + name, onclick: () => flip(name, ...sides) }, content);
  const count = !unwanted && el("span.count", {}, tracks.toLocaleString());
  return tinted(el(`span.chip${wanted ? ".with" : unwanted ? ".without" : ""}`, { title: `The ${name} tag is ${TRUST[trust]}` },
    button(wanted, `With ${name}, ${tracks}`, ["instrument", "without"], el("span.name", {}, name), count),
    button(unwanted, `Without ${name}`, ["without", "instrument"], "−"),
  ), name);
}

function draw() {
  const active = [...state().instrument, ...state().without];
  const offered = listed.filter(({ name, tracks }) => name !== "drums" && (tracks || active.includes(name)));
  const common = offered.toSorted((one, other) => other.tracks - one.tracks).slice(0, SHOWN);
  const shown = offered.filter((each) => expanded || common.includes(each) || active.includes(each.name));
  const more = el("button.quiet", { "data-key": "more", "aria-expanded": String(expanded), onclick: () => { expanded = !expanded; draw(); } },
    expanded ? "Fewer" : `${offered.length - shown.length} more`);
  fill(box, shown.map(chip), offered.length > SHOWN && (expanded || shown.length < offered.length) && more);
}

function load() {
  const show = (answer) => {
    listed = answer;
    draw();
  };
  // The list reports the failure. The chips stay, so that a wrong filter can be taken off.
  return latest(() => get("instruments", { q: state().q, ...filters() }), show, draw);
}

export function startChips() {
  watch(["q", "instrument", "without", "drums"], load);
  events.addEventListener("corrected", load);
}
