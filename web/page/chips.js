// The instruments that the matching tracks have, each to ask for or to rule out.

import { get, latestOnly } from "./api.js";
import { choice, el, fill } from "./dom.js";
import { FILTERS, WANTED, emit, events, filters, go, state, wantedNames, watch } from "./state.js";
import { TRUST, tinted } from "./words.js";

const box = document.getElementById("chips");
const COLLAPSED_COUNT = 9;
const MATCHES = { instrument: "With all of", any: "With any of", only: "With only", mostly: "Mostly" };
// A name that is often wrong must be this much commoner to take a place. Its family stands in for a member.
const TRUST_WEIGHTS = { good: 1, taught: 1, fair: 0.7, weak: 0.02 };
const MEMBER_WEIGHT = 0.3;
const ALWAYS_SHOWN = ["voice", "piano"];
const latest = latestOnly();
let instruments = [];
let expanded = false;

// The filter that a chip puts its name into.
export const matchFilter = () => WANTED.find((filter) => state()[filter].length) ?? (state().match || "instrument");

// Ask for a name or rule it out; or, if that is so already, take it back.
export function toggleName(name, isWanted = true) {
  const current = state();
  const changes = {};
  for (const filter of [...WANTED, "without"]) changes[filter] = current[filter].filter((each) => each !== name);
  const wasSet = isWanted ? wantedNames().includes(name) : current.without.includes(name);
  if (!wasSet) changes[isWanted ? matchFilter() : "without"].push(name);
  go(changes);
}

function setMatch(match) {
  const changes = Object.fromEntries(WANTED.map((filter) => [filter, filter === match ? wantedNames() : []]));
  go({ ...changes, match: match === "instrument" ? "" : match });
}

function chip({ name, tracks, trust }) {
  const isRequired = wantedNames().includes(name);
  const isExcluded = state().without.includes(name);
  let selector = "span.chip";
  if (isRequired) selector += ".with";
  else if (isExcluded) selector += ".without";
  const button = (isWanted, label, ...content) => el("button", {
    "aria-pressed": String(isWanted ? isRequired : isExcluded),
    "aria-label": label,
    "data-key": `${isWanted} ${name}`,
    onclick: () => toggleName(name, isWanted),
  }, content);
  const count = !isExcluded && el("span.count", {}, tracks.toLocaleString());
  const element = el(selector, { title: `Detections of ${name} are ${TRUST[trust]}` },
    button(true, `With ${name}, ${tracks}`, el("span.name", {}, name), count),
    button(false, `Without ${name}`, "−"));
  return tinted(element, name);
}

function toggleExpanded() {
  expanded = !expanded;
  draw();
}

function prominence({ name, family, tracks, trust }) {
  if (ALWAYS_SHOWN.includes(name)) return Number.MAX_SAFE_INTEGER - ALWAYS_SHOWN.indexOf(name);
  return tracks * TRUST_WEIGHTS[trust] * (family ? MEMBER_WEIGHT : 1);
}

function draw() {
  const active = [...wantedNames(), ...state().without];
  const offered = instruments.filter(({ name, tracks }) => (tracks && name !== "drums") || active.includes(name));
  const ranked = offered.toSorted((one, other) => prominence(other) - prominence(one));
  const shown = expanded ? offered : ranked.filter((each, place) => place < COLLAPSED_COUNT || active.includes(each.name));
  const hiddenCount = offered.length - shown.length;
  const canToggle = offered.length > COLLAPSED_COUNT && (expanded || hiddenCount > 0);
  const more = el("button.quiet", { "data-key": "more", "aria-expanded": String(expanded), onclick: toggleExpanded },
    expanded ? "Fewer" : `${hiddenCount} more`);
  const match = offered.length > 0 && choice("How the instruments must play", MATCHES, matchFilter(), setMatch);
  fill(box, match, shown.map(chip), canToggle && more);
}

// The filters under which the names are counted. Those that would hide the names to add next are loosened.
function countedFilters() {
  const { instrument, only, without, drums, ...others } = filters();
  const loosened = { ...others, instrument: [...instrument, ...only], any: [] };
  return state().view === "passages" ? loosened : { ...loosened, without, drums };
}

function load() {
  const show = (answer) => {
    instruments = answer;
    draw();
    emit("counted", answer);
  };
  // The list reports the failure. The chips stay, so that a wrong filter can be taken off.
  return latest(() => get("instruments", { q: state().q, ...countedFilters() }), show, draw);
}

export function startChips() {
  watch(["q", "match", "view", ...FILTERS], load);
  events.addEventListener("corrected", load);
}
