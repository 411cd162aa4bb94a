// What matches the search: tracks, passages of them, or their doubtful tags. The library's own view has a tab here too.

import { get, latestOnly } from "./api.js";
import { SORTS } from "./api/declared.js";
import { numberControl, shuffleControl } from "./controls.js";
import { choice, el, failure, fill, limits, notice, setText, waiting } from "./dom.js";
import { saveAll, saveButton, saveTracks } from "./downloads.js";
import { libraryView } from "./library.js";
import { trackList } from "./list.js";
import { pressed } from "./mouse.js";
import { placeOf, showPlace } from "./places.js";
import { keyOf } from "./player.js";
import { startReview, stopReview } from "./review.js";
import { FILTERS, NO_FILTERS, cameByHistory, events, go, isFiltered, linking, question, state, wantedNames, watch } from "./state.js";
import { counted } from "./words.js";

const VIEWS = { "": "Tracks", passages: "Passages", review: "Check tags", library: "Library" };
const BY_NAMES = ["probability", "share"]; // the orders that need an instrument or drums to go by
const PAGE_SIZE = 50;
const DEFAULT_SECONDS = 5;

const section = document.getElementById("results");
const tabs = el("nav.tabs", { "aria-label": "What to list" });
const box = el("div");
const heading = el("h2", { "aria-live": "polite" });
const headingBar = el("div.bar", {}, heading, shuffleControl("shuffle"), saveButton("button", {}, "Save playlist", save));
const order = choice("Order", SORTS, "", (chosen) => go({ sort: chosen }));
const leastSeconds = numberControl("Seconds at least", "min_length", DEFAULT_SECONDS);
const fillMinutes = numberControl("Fill minutes", "fill", "all");
const clear = el("button.quiet", { onclick: () => go({ q: "", ...NO_FILTERS }) }, "Clear the search");
const controls = el("div.bar.controls");
const more = el("button.more", { onclick: showMore }, "Show more");
const latest = latestOnly();
let shown = null; // the list on the screen: its route, query, tracks, total, notice and hasMore
let loading;

const isAsking = () => Boolean(state().q) || isFiltered();
const isPassages = () => state().view === "passages";

function emptyNotice() {
  if (isPassages()) return notice("No passage matches", "Try fewer instruments, or a shorter length.");
  if (isAsking()) return notice("No track matches", "Try fewer words or filters.");
  return state().fill ? notice("No track fits", "Try more minutes.") : libraryView();
}

const rankedNames = () => [...state().mostly, ...wantedNames(), ...(state().drums === "true" ? ["drums"] : [])];

const isOffered = (name) => Object.hasOwn(SORTS, name) && (rankedNames().length > 0 || !BY_NAMES.includes(name));

// The order that is in force.
function sort() {
  if (isOffered(state().sort)) return state().sort;
  if (!rankedNames().length) return "album";
  if (state().mostly.length || state().min_share) return "share";
  return wantedNames().some((name) => name !== "drums") ? "probability" : "album";
}

// The route and the query of the list that the address asks for.
function asked() {
  const { shuffle, min_length, fill: minutes } = state();
  const query = { ...question(), sort: sort(), shuffle };
  if (isPassages()) return { route: "passages", query: { ...query, min_length } };
  return { route: "tracks", query: { ...query, duration: minutes && 60 * minutes } };
}

function showControls() {
  for (const option of order.options) {
    option.hidden = !isOffered(option.value);
    option.disabled = option.hidden;
  }
  order.value = sort();
  return fill(controls, order, isPassages() ? leastSeconds : fillMinutes, isAsking() && clear);
}

function draw() {
  const { route, query, tracks, total, notice: limited, hasMore } = shown;
  if (!tracks.length) {
    fill(box, (isAsking() || state().fill) && showControls(), limits(limited), emptyNotice());
    return;
  }
  setText(heading, isPassages() ? (hasMore ? "The first " : "") + counted(tracks.length, "passage") : counted(total, "track"));
  const loadFurther = async (offset) => (await get(route, { ...query, offset, limit: PAGE_SIZE })).tracks;
  const list = trackList(tracks, { shareOf: query.sort === "share" ? rankedNames() : [], loadFurther: hasMore && loadFurther });
  fill(box, headingBar, showControls(), limits(limited), list, hasMore && more);
}

// With a `scroll` position, the list is a new one.
function load(offset, limit, scroll = undefined) {
  const { route, query } = asked();
  function show(answer) {
    section.ariaBusy = "false";
    const earlier = offset ? shown.tracks.slice(0, offset) : [];
    const tracks = [...earlier, ...answer.tracks.slice(0, limit)];
    const loaded = { ...answer, route, query, tracks, hasMore: answer.tracks.length > limit };
    if (JSON.stringify(loaded) === JSON.stringify(shown) && scroll === undefined) return;
    shown = loaded;
    draw();
    showPlace(JSON.stringify({ route, query }), tracks.length, scroll);
  }
  function fail(error) {
    section.ariaBusy = "false";
    shown = null;
    fill(box, showControls(), failure(error, () => load(0, offset + limit)));
  }
  section.ariaBusy = "true";
  loading = latest(() => get(route, { ...query, offset, limit: limit + 1 }), show, fail);
  return loading;
}

const reload = () => load(0, Math.max(PAGE_SIZE, shown?.tracks.length ?? 0));

async function showMore() {
  await loading; // or the rows of one list could be added to another
  if (shown?.hasMore) load(shown.tracks.length, PAGE_SIZE);
}

async function save() {
  await pressed(); // the click may have ended the typing of a number, whose list is the one that is meant
  await loading;
  if (!shown?.hasMore) return saveTracks(shown?.tracks ?? []);
  const keys = () => shown?.tracks.map(keyOf).join();
  const seen = keys();
  await reload();
  if (keys() !== seen) throw new Error("the list has just changed; look it over, and save it again");
  return saveAll(shown.route, shown.query);
}

function hasList() {
  const { view, without, drums } = state();
  if (isPassages()) return wantedNames().length > 0 || without.length > 0 || Boolean(drums);
  return !["review", "library"].includes(view);
}

function drawWithoutList() {
  const example = "Choose them above: for example, with only drums, or with saxophone and without voice.";
  shown = null;
  if (state().view === "review") startReview(box);
  else fill(box, isPassages() ? notice("Which instruments should play?", example) : libraryView());
  showPlace(state().view, 0, 0);
}

function refresh({ view }) {
  const links = Object.entries(VIEWS).map(([key, name]) =>
    el("a", { ...linking({ view: key }), "data-key": name, "aria-current": key === view && "page" }, name));
  fill(tabs, links);
  stopReview();
  if (hasList()) {
    const place = cameByHistory() ? placeOf(JSON.stringify(asked())) : null;
    load(0, Math.max(PAGE_SIZE, place?.rows ?? 0), place?.scroll ?? 0);
  } else {
    section.ariaBusy = "false";
    latest(async () => null, drawWithoutList); // in place of any list that is still loading
  }
}

export function startResults() {
  fill(section, tabs, fill(box, waiting("Loading the library…")));
  watch(["q", "view", "sort", "shuffle", "min_length", "fill", ...FILTERS], refresh);
  events.addEventListener("changed", async () => {
    await loading;
    if (hasList()) reload();
  });
}
