// The tracks that match the search.

import { get, latestOnly } from "./api.js";
import { el, failure, fill, limits, notice, waiting } from "./dom.js";
import { saveLink, trackList } from "./list.js";
import { NO_FILTERS, events, filters, go, isFiltered, state, watch } from "./state.js";
import { counted } from "./words.js";

const box = document.getElementById("results");
const PAGE_SIZE = 50;
const latest = latestOnly();
let tracks = [];

// Return null if there is nothing to clear.
function clearButton() {
  if (!state().q && !isFiltered()) return null;
  return el("button.quiet", { onclick: () => go({ q: "", ...NO_FILTERS }) }, "Clear the search");
}

function emptyNotice() {
  const clear = clearButton();
  if (clear) return notice("No track matches", "Try fewer words or instruments. ", clear);
  const command = el("code", {}, "timbrel index ~/Music");
  return notice("The library is empty", "Add your music with ", command, ", then reload this page.");
}

function draw({ total, notice: limited }, query) {
  if (!total) {
    fill(box, limits(limited), emptyNotice());
    return;
  }
  const order = query.instrument.length ? ", surest first" : "";
  const heading = el("h2", { "aria-live": "polite" }, counted(total, "track"), el("small", {}, order));
  const more = el("button.more", { "data-key": "more", onclick: () => load(tracks.length, PAGE_SIZE) }, "Show more");
  fill(box,
    el("div.bar", {}, heading, clearButton(), saveLink("tracks", { ...query, limit: 0 })),
    limits(limited),
    trackList(tracks),
    tracks.length < total && more);
}

function load(offset, limit) {
  const query = { q: state().q, ...filters() };
  function show(answer) {
    box.ariaBusy = "false";
    tracks = [...tracks.slice(0, offset), ...answer.tracks];
    draw(answer, query);
  }
  function fail(error) {
    box.ariaBusy = "false";
    fill(box, failure(error, () => load(offset, limit)), clearButton());
  }
  box.ariaBusy = "true";
  return latest(() => get("tracks", { ...query, offset, limit }), show, fail);
}

export function startResults() {
  fill(box, waiting("Loading the library…"));
  watch(["q", "instrument", "without", "drums"], async () => {
    await load(0, PAGE_SIZE);
    box.scrollTop = 0;
  });
  events.addEventListener("corrected", () => load(0, Math.max(PAGE_SIZE, tracks.length)));
}
