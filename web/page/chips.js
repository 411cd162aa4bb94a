// The instruments that the matching tracks have, each to ask for or to rule out.

import { get, latestOnly } from "./api.js";
import { choice, el, fill } from "./dom.js";
import { matchFilter, setMatch, toggleName } from "./question.js";
import { FILTERS, events, filters, state, watch } from "./state.js";
import { TRUST, tinted } from "./words.js";

const box = document.getElementById("chips");
const COLLAPSED_COUNT = 9;
const MATCHES = { instrument: "With all of", any: "With any of", only: "With only", mostly: "Mostly" };
// A name that is often wrong must be this much commoner to take a place. Its family stands in for a member.
const TRUST_WEIGHTS = { good: 1, taught: 1, fair: 0.7, weak: 0.02 };
const MEMBER_WEIGHT = 0.3;
const ALWAYS_SHOWN = ["voice", "piano"];
const STEP_BY_KEY = { ArrowLeft: -1, ArrowRight: 1 };
const latest = latestOnly();
const match = choice("How the instruments must play", MATCHES, "instrument", setMatch);
let instruments = [];
let expanded = false;

function chip({ name, tracks, trust }) {
  const isRequired = state()[matchFilter()].includes(name);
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
  // Only here is the number that of the tracks which a click would list.
  const hasCount = !isExcluded && matchFilter() === "instrument" && !state().view && !isLoosened();
  const count = hasCount && el("span.count", {}, tracks.toLocaleString());
  const element = el(selector, { title: `Detections of ${name} are ${TRUST[trust]}` },
    button(true, hasCount ? `With ${name}, ${tracks}` : `With ${name}`, el("span.name", {}, name), count),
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
  const active = [...state()[matchFilter()], ...state().without];
  const offered = instruments.filter(({ name, tracks }) => (tracks && name !== "drums") || active.includes(name));
  const ranked = offered.toSorted((one, other) => prominence(other) - prominence(one));
  const shown = expanded ? offered : ranked.filter((each, place) => place < COLLAPSED_COUNT || active.includes(each.name));
  const hiddenCount = offered.length - shown.length;
  const canToggle = offered.length > COLLAPSED_COUNT && (expanded || hiddenCount > 0);
  const more = el("button.quiet", { "data-key": "more", "aria-expanded": String(expanded), onclick: toggleExpanded },
    expanded ? "Fewer" : `${hiddenCount} more`);
  fill(box, instruments.length > 0 && match, shown.map(chip), canToggle && more);
  setTabStop(buttons().find((button) => button === document.activeElement) ?? buttons()[0]);
}

const buttons = () => [...box.querySelectorAll("button")];

// The chips are one stop for Tab, and the arrows move among them.
function setTabStop(stop) {
  for (const button of buttons()) button.tabIndex = button === stop ? 0 : -1;
}

function moveFocus(event) {
  const place = buttons().indexOf(event.target);
  if (place < 0 || !Object.hasOwn(STEP_BY_KEY, event.key)) return;
  event.preventDefault();
  const target = buttons().at((place + STEP_BY_KEY[event.key]) % buttons().length);
  setTabStop(target);
  target.focus();
}

const isLoosened = () => state().only.length > 0 || state().any.length > 0 || Boolean(state().min_share);

// The filters under which the names are counted. Those that would hide the names to add next are loosened.
function countedFilters() {
  const { instrument, only, without, drums, ...others } = filters();
  const loosened = { ...others, instrument: [...instrument, ...only], any: [], min_share: "" };
  return state().view === "passages" ? loosened : { ...loosened, without, drums };
}

function load() {
  const show = (answer) => {
    instruments = answer;
    draw();
  };
  // The list reports the failure. The chips stay, so that a wrong filter can be taken off.
  return latest(() => get("instruments", { q: state().q, ...countedFilters() }), show, draw);
}

export function startChips() {
  box.addEventListener("keydown", moveFocus);
  watch(["q", "match", "view", ...FILTERS], () => {
    match.value = matchFilter();
    load();
  });
  events.addEventListener("changed", load);
}
