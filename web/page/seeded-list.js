// A list that starts from the chosen track, with its heading and its buttons. Make one once, and keep it.

import { get, latestOnly } from "./api.js";
import { choiceControl, shuffleControl } from "./controls.js";
import { el, failure, fill, limits, notice, waiting } from "./dom.js";
import { saveButton, saveTracks } from "./downloads.js";
import { trackList } from "./list.js";
import { pressed } from "./mouse.js";
import { NO_FILTERS, filters, go, isFiltered, state } from "./state.js";
import { counted } from "./words.js";

const SCOPES = { "": "this track", album: "its album", folder: "its folder" };

function emptyNotice() {
  const remedy = isFiltered() ? "No other track passes the filters." : "Index more music first.";
  return notice("Nothing to compare with", remedy);
}

// `settings` stand between the heading and the tracks.
export function seededList(settings) {
  const latest = latestOnly();
  const scopeControl = choiceControl("Start from", "scope", SCOPES, { from: "", to: "" });
  const title = el("h3");
  const dropFilters = el("button.quiet", { onclick: () => go(NO_FILTERS) }, "Drop the filters");
  const shuffle = shuffleControl("variation");
  const save = saveButton("button", {}, "Save playlist", saveShown);
  const bar = el("div.bar");
  const list = el("div.seeded");
  let shown = {}; // the route, the query and the answer
  let loading;

  async function saveShown() {
    await pressed(); // the click may have ended the typing of a number, whose list is the one that is meant
    await loading;
    await saveTracks(shown.answer?.tracks ?? []);
  }

  // What the list starts from, as a control that changes it.
  function seedControl() {
    const { also } = state();
    return also.length ? el("span", {}, `your playlist of ${counted(also.length + 1, "track")}`) : scopeControl;
  }

  // `remark` may say something of the tracks. The last list stays until the next one of the same track is there.
  function load(route, parameters, heading, remark) {
    const { scope, also, variation } = state();
    const query = { ...filters(), scope, also, shuffle: variation, ...parameters };
    function show(answer) {
      list.ariaBusy = "false";
      if (JSON.stringify({ route, query, answer }) === JSON.stringify(shown)) return;
      shown = { route, query, answer };
      const { tracks, notice: limited } = answer;
      fill(list, limits(limited), tracks.length ? [remark?.(tracks), trackList(tracks)] : !limited && emptyNotice());
    }
    function fail(error) {
      list.ariaBusy = "false";
      shown = {};
      fill(list, failure(error, () => load(route, parameters, heading, remark)));
    }
    fill(title, heading, el("small", {}, isFiltered() && " within your filters"));
    fill(bar, title, isFiltered() && dropFilters, shuffle, save);
    if (route !== shown.route) {
      shown = {};
      fill(list, waiting("Listening…"));
    }
    list.ariaBusy = "true";
    loading = latest(() => get(route, query), show, fail);
  }

  return { element: el("div", {}, bar, settings, list), seedControl, load };
}
