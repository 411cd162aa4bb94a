// Tracks that sound like the chosen one, a passage of it, its album, its folder or a playlist.

import { get, latestOnly, request } from "./api.js";
import { choice, el, failure, fill, limits, notice, toast, waiting } from "./dom.js";
import { saveLink, shuffleButtons, trackList } from "./list.js";
import { NO_FILTERS, filters, go, isFiltered, opening, state } from "./state.js";
import { clock, counted } from "./words.js";

const SCOPES = { "": "this track", album: "its album", folder: "its folder" };
const MOST_SEEDS = 500; // they must fit into an address
const latest = latestOnly();

function emptyNotice() {
  const remedy = isFiltered() ? "No other track passes the filters." : "Index more music first.";
  return notice("Nothing to compare with", remedy);
}

export async function seedWithPlaylist(file) {
  try {
    const response = await request("m3u", {}, { method: "POST", body: file });
    const { ids, ambiguous, notice: leftOut } = await response.json();
    if (!ids.length && !ambiguous.length) return toast(`${file.name} lists no track of the library; check its paths`);
    if (leftOut) toast(`${file.name}: ${leftOut}`);
    if (!ids.length) return;
    const step = Math.ceil(ids.length / MOST_SEEDS);
    const [first, ...others] = ids.filter((_, place) => place % step === 0);
    go({ ...opening(first), also: others, tab: "" });
  } catch (error) {
    toast(error.message);
  }
}

// What the list starts from, as a control that changes it.
export function seedControl() {
  const { scope, also } = state();
  if (also.length) return el("span", {}, `your playlist of ${counted(also.length + 1, "track")}`);
  return choice("Start from", SCOPES, scope, (chosen) => go({ scope: chosen, from: "", to: "" }));
}

// Load a list into `box`. `heading` and `settings` stay while it loads, and `remark` may say something of its tracks.
export function drawList(box, route, parameters, { heading, settings, remark }) {
  const { scope, also, variation } = state();
  const query = { ...filters(), scope, also, shuffle: variation, ...parameters };
  const dropFilters = isFiltered() && el("button.quiet", { onclick: () => go(NO_FILTERS) }, "Drop the filters");
  const title = el("h3", {}, heading, el("small", {}, isFiltered() && " within your filters"));
  const save = el("span.pair");
  const list = el("div");
  fill(box, el("div.bar", {}, title, dropFilters, shuffleButtons("variation"), save), settings, list);
  function show({ tracks, notice: limited }) {
    const hasTracks = tracks.length > 0;
    fill(save, hasTracks && saveLink(route, query));
    fill(list, limits(limited), hasTracks ? [remark?.(tracks), trackList(tracks)] : !limited && emptyNotice());
  }
  function load() {
    fill(list, waiting("Listening…"));
    latest(() => get(route, query), show, (error) => fill(list, failure(error, load)));
  }
  load();
}

export function drawSimilar(box, track) {
  const { from, to } = state();
  const useWhole = to && el("button.quiet", { onclick: () => go({ from: "", to: "" }) }, "Use the whole track");
  const heading = to ? `Like ${clock(from)} to ${clock(to)}` : ["Like ", seedControl()];
  const passage = to ? { from, to, scope: "", also: [] } : {};
  drawList(box, `tracks/${track.id}/similar`, passage, { heading, settings: useWhole });
}
