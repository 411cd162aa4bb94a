// The tracks that match the search.

import { get, latestOnly } from "./api.js";
import { el, failure, fill, notice, waiting } from "./dom.js";
import { saveLink, trackList } from "./list.js";
import { NO_FILTERS, events, filters, go, isFiltered, state, watch } from "./state.js";
import { counted } from "./words.js";

const box = document.getElementById("results");
const PAGE = 50;
const latest = latestOnly();
let tracks = [];

const clearing = () => (state().q || isFiltered()) && el("button.quiet", { onclick: () => go({ q: "", ...NO_FILTERS }) }, "Clear the search");

function draw(total, query) {
  if (!total) {
    return fill(box, clearing()
      ? notice("No track matches", "Try fewer words or instruments. ", clearing())
      : notice("The library is empty", "Add your music with ", el("code", {}, "timbrel index ~/Music"), ", then reload this page."));
  }
  const order = query.instrument.length ? ", surest first" : "";
  const more = el("button.more", { "data-key": "more", onclick: () => load(tracks.length, PAGE) }, "Show more");
  fill(box,
    el("div.bar", {}, el("h2", { "aria-live": "polite" }, counted(total, "track"), el("small", {}, order)), clearing(), saveLink("tracks", { ...query, limit: 0 })),
    trackList(tracks), tracks.length < total && more);
}

function load(offset, limit) {
  const query = { q: state().q, ...filters() };
  const settle = (show) => (outcome) => {
    box.ariaBusy = "false";
    show(outcome);
  };
  box.ariaBusy = "true";
  return latest(() => get("tracks", { ...query, offset, limit }), settle((answer) => {
    tracks = [...tracks.slice(0, offset), ...answer.tracks];
    draw(answer.total, query);
  }), settle((error) => fill(box, failure(error, () => load(offset, limit)), clearing())));
}

export function startResults() {
  fill(box, waiting("Loading the library…"));
  watch(["q", "instrument", "without", "drums"], () => load(0, PAGE).then(() => (box.scrollTop = 0)));
  events.addEventListener("corrected", () => load(0, Math.max(PAGE, tracks.length)));
}
