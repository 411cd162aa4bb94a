// Remember how far each list was scrolled, so that Back returns to that place.

import { state, watch } from "./state.js";

const results = document.getElementById("results");
const MOST_PLACES = 100;
const places = new Map(); // by list: its number of rows, and its scroll position
let shown;

// On a phone, the list scrolls along with what is around it.
const scroller = () => (getComputedStyle(results).overflowY === "visible" ? results.parentElement : results);

export const placeOf = (list) => places.get(list);

// Say that `list` is now drawn with this many rows. With a `scroll` position, go there.
export function showPlace(list, rows, scroll = undefined) {
  shown = { rows, scroll: scroll ?? shown?.scroll ?? 0 };
  places.delete(list);
  places.set(list, shown);
  if (places.size > MOST_PLACES) places.delete(places.keys().next().value);
  if (scroll !== undefined && results.offsetParent) scroller().scrollTop = scroll;
}

// Call this after the track's own view has started, since on a phone that hides the list.
export function keepPlaces() {
  addEventListener("scroll", ({ target }) => {
    if (shown && target === scroller() && results.offsetParent) shown.scroll = target.scrollTop;
  }, { capture: true });
  watch(["track"], () => {
    if (shown && !state().track) scroller().scrollTop = shown.scroll;
  });
}
