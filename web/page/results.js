// What matches the search: tracks, passages of them, or their doubtful tags.

import { get, latestOnly } from "./api.js";
import { SORTS } from "./api/declared.js";
import { choice, el, failure, fill, limits, notice, numberField, waiting } from "./dom.js";
import { saveLink, shuffleButtons, trackList } from "./list.js";
import { startReview, stopReview } from "./review.js";
import { FILTERS, NO_FILTERS, events, filters, go, isFiltered, linking, state, wantedNames, watch } from "./state.js";
import { counted } from "./words.js";

const section = document.getElementById("results");
const tabs = el("nav.tabs", { "aria-label": "What to list" });
const box = el("div");
const VIEWS = { "": "Tracks", passages: "Passages", review: "Check tags" };
const BY_NAMES = ["probability", "share"]; // the orders that need an instrument or drums to go by
const PAGE_SIZE = 50;
const MOST_SAVED_PASSAGES = 1000;
const DEFAULT_SECONDS = 5;
const latest = latestOnly();
let tracks = [];

// Return null if there is nothing to clear.
function clearButton() {
  if (!state().q && !isFiltered()) return null;
  return el("button.quiet", { onclick: () => go({ q: "", ...NO_FILTERS }) }, "Clear the search");
}

function emptyNotice() {
  const clear = clearButton();
  if (state().view) return notice("No passage matches", "Try fewer instruments, or a shorter length. ", clear);
  if (clear) return notice("No track matches", "Try fewer words or filters. ", clear);
  const command = el("code", {}, "timbrel index ~/Music");
  return notice("The library is empty", "Add your music with ", command, ", then reload this page.");
}

const rankedNames = () => [...state().mostly, ...wantedNames(), ...(state().drums === "true" ? ["drums"] : [])];

const offeredSorts = () => Object.entries(SORTS).filter(([name]) => rankedNames().length || !BY_NAMES.includes(name));

// The order that is in force.
function sort() {
  if (offeredSorts().some(([name]) => name === state().sort)) return state().sort;
  if (!rankedNames().length) return "album";
  if (state().mostly.length || state().min_share) return "share";
  return wantedNames().some((name) => name !== "drums") ? "probability" : "album";
}

function controls() {
  const { view, min_length, fill: minutes } = state();
  const setLength = (seconds) => go({ min_length: seconds });
  return el("div.bar.controls", {},
    offeredSorts().length > 1 && choice("Order", Object.fromEntries(offeredSorts()), sort(), (chosen) => go({ sort: chosen })),
    view && numberField("Seconds at least", min_length, setLength, { placeholder: DEFAULT_SECONDS }),
    !view && numberField("Fill minutes", minutes, (typed) => go({ fill: typed }), { placeholder: "all" }),
    tracks.length > 0 && clearButton());
}

function draw({ total, notice: limited }, route, query, hasMore) {
  if (!tracks.length) {
    fill(box, state().view && controls(), limits(limited), emptyNotice());
    return;
  }
  const isPassages = route === "passages";
  const count = isPassages ? (hasMore ? "The first " : "") + counted(tracks.length, "passage") : counted(total, "track");
  const save = saveLink(route, { ...query, limit: isPassages ? MOST_SAVED_PASSAGES : 0 });
  const more = el("button.more", { "data-key": "more", onclick: () => load(tracks.length, PAGE_SIZE) }, "Show more");
  fill(box,
    el("div.bar", {}, el("h2", { "aria-live": "polite" }, count), shuffleButtons("shuffle"), save),
    controls(),
    limits(limited),
    trackList(tracks, query.sort === "share" ? rankedNames() : []),
    hasMore && more);
}

function load(offset, limit) {
  const { q, view, shuffle, min_length, fill: minutes } = state();
  const route = view ? "passages" : "tracks";
  const query = { q, ...filters(), sort: sort(), shuffle, min_length: view && min_length, duration: !view && minutes ? 60 * minutes : "" };
  function show(answer) {
    section.ariaBusy = "false";
    tracks = [...tracks.slice(0, offset), ...answer.tracks.slice(0, limit)];
    draw(answer, route, query, answer.tracks.length > limit);
  }
  function fail(error) {
    section.ariaBusy = "false";
    fill(box, failure(error, () => load(offset, limit)), clearButton());
  }
  section.ariaBusy = "true";
  return latest(() => get(route, { ...query, offset, limit: limit + 1 }), show, fail);
}

// Show something that needs no list, in place of any that is still loading.
function showInstead(drawIt) {
  section.ariaBusy = "false";
  return latest(async () => null, drawIt);
}

async function refresh({ view, without, drums }) {
  const links = Object.entries(VIEWS).map(([key, name]) =>
    el("a", { ...linking({ view: key }), "data-key": name, "aria-current": key === view && "page" }, name));
  fill(tabs, links);
  stopReview();
  if (view === "review") await showInstead(() => startReview(box));
  else if (view && !wantedNames().length && !without.length && !drums) {
    const example = "Choose them above: for example, with only drums, or with saxophone and without voice.";
    await showInstead(() => fill(box, notice("Which instruments should play?", example)));
  } else await load(0, PAGE_SIZE);
  section.scrollTop = 0;
}

export function startResults() {
  fill(section, tabs, fill(box, waiting("Loading the library…")));
  watch(["q", "view", "sort", "shuffle", "min_length", "fill", ...FILTERS], refresh);
  events.addEventListener("corrected", () => {
    if (state().view !== "review" && tracks.length) load(0, Math.max(PAGE_SIZE, tracks.length));
  });
}
