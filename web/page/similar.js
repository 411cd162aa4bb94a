// Tracks that sound like the chosen one or a passage of it, and a playlist that drifts from it.

import { get, latestOnly } from "./api.js";
import { el, failure, fill, notice, waiting } from "./dom.js";
import { saveLink, trackList } from "./list.js";
import { NO_FILTERS, filters, go, isFiltered, state } from "./state.js";
import { clock } from "./words.js";

const latest = latestOnly();

function drawList(box, route, query, heading, ...extras) {
  const unfilter = isFiltered() && el("button.quiet", { onclick: () => go(NO_FILTERS) }, "Drop the filters");
  const show = ({ tracks }) => fill(box,
    el("div.bar", {}, el("h3", {}, heading, el("small", {}, isFiltered() && ", within your filters")), extras, unfilter, tracks.length > 0 && saveLink(route, query)),
    tracks.length ? trackList(tracks) : notice("Nothing to compare with", isFiltered() ? "No other track passes the filters." : "Index more music first."));
  const load = () => {
    fill(box, waiting("Listening…"));
    latest(() => get(route, query), show, (error) => fill(box, failure(error, load), extras));
  };
  load();
}

export function drawSimilar(box, track) {
  const { from, to } = state();
  const whole = to && el("button.quiet", { onclick: () => go({ from: "", to: "" }) }, "Use the whole track");
  drawList(box, `tracks/${track.id}/similar`, { ...filters(), from, to }, to ? `Like ${clock(from)} to ${clock(to)}` : "Like this track", whole);
}

export const drawDrift = (box, track) => drawList(box, `tracks/${track.id}/playlist`, { ...filters(), length: 30 }, "Each track leads to the next");
