// The instruments that the matching tracks have, each to ask for or to rule out.

import { get, latestOnly } from "./api.js";
import { el, fill } from "./dom.js";
import { events, filters, go, state, watch } from "./state.js";
import { tinted } from "./words.js";

const box = document.getElementById("chips");
const COLLAPSED_COUNT = 9;
const TRUST = { good: "usually right", fair: "often right", weak: "often wrong", taught: "taught by you" };
const OPPOSITE_FILTER = { instrument: "without", without: "instrument" };
const latest = latestOnly();
let instruments = [];
let expanded = false;

// Put a name into the "instrument" or "without" filter, or take it out. It leaves the opposite filter either way.
function toggleFilter(name, filter) {
  const current = state();
  const opposite = OPPOSITE_FILTER[filter];
  const removedFrom = (names) => names.filter((each) => each !== name);
  const names = current[filter].includes(name) ? removedFrom(current[filter]) : [...current[filter], name];
  go({ [filter]: names, [opposite]: removedFrom(current[opposite]) });
}

function filterButton(name, filter, label, ...content) {
  return el("button", {
    "aria-pressed": String(state()[filter].includes(name)),
    "aria-label": label,
    "data-key": filter + name,
    onclick: () => toggleFilter(name, filter),
  }, content);
}

function chip({ name, tracks, trust }) {
  const isRequired = state().instrument.includes(name);
  const isExcluded = state().without.includes(name);
  let selector = "span.chip";
  if (isRequired) selector += ".with";
  else if (isExcluded) selector += ".without";
  const count = !isExcluded && el("span.count", {}, tracks.toLocaleString());
  const element = el(selector, { title: `Detections of ${name} are ${TRUST[trust]}` },
    filterButton(name, "instrument", `With ${name}, ${tracks}`, el("span.name", {}, name), count),
    filterButton(name, "without", `Without ${name}`, "−"));
  return tinted(element, name);
}

function toggleExpanded() {
  expanded = !expanded;
  draw();
}

function draw() {
  const active = [...state().instrument, ...state().without];
  const offered = instruments.filter(({ name, tracks }) => name !== "drums" && (tracks || active.includes(name)));
  const commonest = offered.toSorted((one, other) => other.tracks - one.tracks).slice(0, COLLAPSED_COUNT);
  const shown = offered.filter((each) => expanded || commonest.includes(each) || active.includes(each.name));
  const hiddenCount = offered.length - shown.length;
  const canToggle = offered.length > COLLAPSED_COUNT && (expanded || hiddenCount > 0);
  const more = el("button.quiet", { "data-key": "more", "aria-expanded": String(expanded), onclick: toggleExpanded },
    expanded ? "Fewer" : `${hiddenCount} more`);
  fill(box, shown.map(chip), canToggle && more);
}

function load() {
  const show = (answer) => {
    instruments = answer;
    draw();
  };
  // The list reports the failure. The chips stay, so that a wrong filter can be taken off.
  return latest(() => get("instruments", { q: state().q, ...filters() }), show, draw);
}

export function startChips() {
  watch(["q", "instrument", "without", "drums"], load);
  events.addEventListener("corrected", load);
}
