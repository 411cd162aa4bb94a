// The page's state lives in its address, so that it can be reloaded, bookmarked and gone back to.

import { address } from "./api.js";

const LISTS = ["instrument", "without"];
const SINGLES = ["q", "drums", "track", "from", "to", "tab"];
const listeners = [];

export function state() {
  const query = new URLSearchParams(location.search);
  return Object.fromEntries([
    ...LISTS.map((name) => [name, query.getAll(name)]),
    ...SINGLES.map((name) => [name, query.get(name) ?? ""]),
  ]);
}

export function filters() {
  const { instrument, without, drums } = state();
  return { instrument, without, drums };
}

export const isFiltered = () => Object.values(filters()).some((value) => value.length);

export const NO_FILTERS = { instrument: [], without: [], drums: "" };

export const link = (changes) => address("./", { ...state(), ...changes });

// Change parts of the state. With `replace`, the change adds no step to the browser's history.
export function go(changes, { replace = false } = {}) {
  if (replace) history.replaceState(null, "", link(changes));
  else history.pushState(null, "", link(changes));
  notifyListeners();
}

// Call `listener` now, and whenever one of the named parts of the state changes.
export function watch(names, listener) {
  let seen;
  const check = () => {
    const current = state();
    const key = JSON.stringify(names.map((name) => current[name]));
    if (key === seen) return;
    seen = key;
    listener(current);
  };
  listeners.push(check);
  check();
}

// Make a real link, which changes the state in place unless it is opened in another tab.
export const linking = (changes) => ({
  href: link(changes),
  onclick(event) {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(changes);
  },
});

function notifyListeners() {
  listeners.forEach((listener) => listener());
}
addEventListener("popstate", notifyListeners);

// "corrected": a track's instruments were changed.
// "playing": the player's track, time or state has changed.
// "sounding": one player has started, so the other must stop.
export const events = new EventTarget();
export const emit = (name, detail) => events.dispatchEvent(new CustomEvent(name, { detail }));
