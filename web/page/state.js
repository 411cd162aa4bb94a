// The page's state lives in its address, so that it can be reloaded, bookmarked and gone back to.

import { address } from "./api.js";
import { DECLARED_FILTERS } from "./api/declared.js";
import { pressed } from "./mouse.js";

// The filters that ask for instruments. The chips fill the one that `match` names.
export const WANTED = ["instrument", "any", "only", "mostly"];
const namesOf = (declared) => declared.map(({ name }) => name);
export const FILTERS = namesOf(DECLARED_FILTERS);
export const PLAYLIST_SETTINGS = ["destination", "length", "minutes", "max_per_artist", "max_per_album", "energy", "dj"];
const LISTS = [...namesOf(DECLARED_FILTERS.filter(({ repeats }) => repeats)), "also"];
const SINGLES = [
  ...namesOf(DECLARED_FILTERS.filter(({ repeats }) => !repeats)),
  "q", "match", "view", "sort", "shuffle", "min_length", "fill",
  "track", "from", "to", "tab", "scope", "variation", ...PLAYLIST_SETTINGS,
];
const listeners = [];
let isByHistory = false;

export function state() {
  const query = new URLSearchParams(location.search);
  return Object.fromEntries([
    ...LISTS.map((name) => [name, query.getAll(name)]),
    ...SINGLES.map((name) => [name, query.get(name) ?? ""]),
  ]);
}

export function filters() {
  const current = state();
  return Object.fromEntries(FILTERS.map((name) => [name, current[name]]));
}

// The words and the filters, which every list and every count goes by.
export const question = () => ({ q: state().q, ...filters() });

export const isFiltered = () => Object.values(filters()).some((value) => value.length);

export const wantedNames = () => [...new Set(WANTED.flatMap((filter) => state()[filter]))];

export const NO_FILTERS = { ...Object.fromEntries(FILTERS.map((name) => [name, []])), match: "", sort: "" };

// The changes that open a track, or with "" close it.
export const opening = (id) => ({ track: id, from: "", to: "", scope: "", also: [], variation: "" });

// Whether the present state was reached with Back or Forward.
export const cameByHistory = () => isByHistory;

export const link = (changes) => address("./", { ...state(), ...changes });

// Change parts of the state. With `replace`, the change adds no step to the browser's history.
export function go(changes, { replace = false } = {}) {
  if (replace) history.replaceState(null, "", link(changes));
  else history.pushState(null, "", link(changes));
  isByHistory = false;
  if (pressed()) pressed().then(notifyListeners);
  else notifyListeners();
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
addEventListener("popstate", () => {
  isByHistory = true;
  notifyListeners();
});

// "changed": the library has changed, so every view loads again. After a correction, the detail has that `track`.
// "playing": the player's track, time or state has changed.
export const events = new EventTarget();
export const emit = (name, detail) => events.dispatchEvent(new CustomEvent(name, { detail }));
