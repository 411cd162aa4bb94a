// Tracks that sound like the chosen one or a passage of it, and a playlist that drifts from it.

import { get, latestOnly } from "./api.js";
import { el, failure, fill, limits, notice, waiting } from "./dom.js";
import { saveLink, trackList } from "./list.js";
import { NO_FILTERS, filters, go, isFiltered, state } from "./state.js";
import { clock } from "./words.js";

const PLAYLIST_LENGTH = 30;
const latest = latestOnly();

function emptyNotice() {
  const remedy = isFiltered() ? "No other track passes the filters." : "Index more music first.";
  return notice("Nothing to compare with", remedy);
}

function drawList(box, route, query, title, ...buttons) {
  const dropFilters = isFiltered() && el("button.quiet", { onclick: () => go(NO_FILTERS) }, "Drop the filters");
  function show({ tracks, notice: limited }) {
    const hasTracks = tracks.length > 0;
    const heading = el("h3", {}, title, el("small", {}, isFiltered() && ", within your filters"));
    fill(box,
      el("div.bar", {}, heading, buttons, dropFilters, hasTracks && saveLink(route, query)),
      limits(limited),
      hasTracks ? trackList(tracks) : !limited && emptyNotice());
  }
  function load() {
    fill(box, waiting("Listening…"));
    latest(() => get(route, query), show, (error) => fill(box, failure(error, load), buttons));
  }
  load();
}

export function drawSimilar(box, track) {
  const { from, to } = state();
  const title = to ? `Like ${clock(from)} to ${clock(to)}` : "Like this track";
  const useWhole = to && el("button.quiet", { onclick: () => go({ from: "", to: "" }) }, "Use the whole track");
  drawList(box, `tracks/${track.id}/similar`, { ...filters(), from, to }, title, useWhole);
}

export function drawPlaylist(box, track) {
  const query = { ...filters(), length: PLAYLIST_LENGTH };
  drawList(box, `tracks/${track.id}/playlist`, query, "Each track leads to the next");
}
