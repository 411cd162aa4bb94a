// A playlist that drifts from the chosen track or travels to another, with its length and caps.

import { get, latestOnly } from "./api.js";
import { checkControl, choiceControl, numberControl } from "./controls.js";
import { el, fill, setText } from "./dom.js";
import { seededList } from "./seeded-list.js";
import { go, isFiltered, state } from "./state.js";
import { byline, clock, counted, knownTitle, title } from "./words.js";

const DEFAULT_LENGTH = 30;
const ENERGIES = { "": "Keep the energy", rise: "Rise in energy", fall: "Wind down", any: "Any energy" };
const SUGGESTIONS = 6;
const latestSuggestions = latestOnly();
const latestDestination = latestOnly();

const searchInput = el("input", { type: "text", placeholder: "Search for a track", autocomplete: "off", oninput: suggest });
const suggestions = el("div.suggestions");
const search = el("div", { onkeydown: answerKey, onfocusout: leaveSearch },
  el("label.field", {}, el("span", {}, "Travel to"), searchInput), suggestions);
const removeButton = el("button", { onclick: () => travelTo("") });
const chosen = el("div.field", {}, el("span", {}, "Travel to"), removeButton);
const destinationBox = el("div.destination");
const lengthControl = numberControl("Tracks", "length");
const flow = el("div.flow", {}, choiceControl("Energy", "energy", ENERGIES), checkControl("DJ: match tempo and key", "dj"));
const list = seededList(el("div.settings", {},
  destinationBox,
  lengthControl,
  numberControl("Minutes", "minutes", "any"),
  numberControl("Per artist", "max_per_artist", "any"),
  numberControl("Per album", "max_per_album", "any"),
  flow));
let suggesting;

function suggest() {
  const offer = (track) => el("button", { onclick: () => travelTo(track.id) }, title(track), el("small", {}, ` ${byline(track)}`));
  const load = async () => (searchInput.value.trim() ? get("tracks", { q: searchInput.value, limit: SUGGESTIONS + 1 }) : null);
  function show(answer) {
    const others = answer?.tracks.filter(({ id }) => String(id) !== state().track).slice(0, SUGGESTIONS);
    fill(suggestions, others && (others.length ? others.map(offer) : "No other track matches"));
  }
  suggesting = latestSuggestions(load, show, (error) => fill(suggestions, error.message));
}

function clearSearch() {
  searchInput.value = "";
  suggest();
}

async function answerKey({ key, target }) {
  if (key === "Escape") {
    searchInput.focus();
    clearSearch();
  } else if (key === "Enter" && target === searchInput) {
    await suggesting;
    suggestions.querySelector("button")?.click();
  }
}

// Words that were left in the field would look like a destination. Safari gives a clicked button no focus.
function leaveSearch({ relatedTarget }) {
  if (document.hasFocus() && !search.contains(relatedTarget) && !suggestions.matches(":hover")) clearSearch();
}

function travelTo(id) {
  clearSearch();
  go({ destination: id });
  showDestination(id);
  (id ? removeButton : searchInput).focus();
}

function showDestination(id) {
  function name(text) {
    setText(removeButton, `${text} ×`);
    removeButton.ariaLabel = `Remove the destination, ${text}`;
  }
  fill(destinationBox, id ? chosen : search);
  flow.hidden = Boolean(id); // a list that travels has its ends' energy
  if (!id) return;
  name(knownTitle(id) ?? "…");
  latestDestination(() => get(`tracks/${encodeURIComponent(id)}`), (track) => name(title(track)), () => {});
}

// Say so if the start or the destination is not in the list.
function missingEnds(tracks, track, to) {
  const { scope, also } = state();
  const has = (id) => tracks.some((each) => String(each.id) === String(id));
  const lacksStart = !scope && !also.length && !has(track.id);
  const isTooShort = !isFiltered() || (tracks.length === 1 && state().length === "1");
  return [
    lacksStart && ` “${title(track)}” does not pass your filters, so the list starts near it.`,
    to && !has(to) && (isTooShort
      ? " One track is too few to reach the destination."
      : " The destination does not pass your filters, so the list ends near it."),
  ];
}

function summary(tracks, track, { to, length, duration }) {
  const durations = tracks.map((each) => each.duration);
  const seconds = durations.reduce((sum, each) => sum + each, 0);
  const isShort = (!length || tracks.length < length) && (!duration || seconds + Math.max(...durations) < duration);
  const size = `${counted(tracks.length, "track")}, ${clock(seconds)}${isShort ? "; no more tracks match" : ""}.`;
  return el("p.hint", {}, size, missingEnds(tracks, track, to));
}

// Load the list for `track`, and return its element.
export function playlistFrom(track) {
  const { destination, minutes, max_per_artist, max_per_album, energy, dj } = state();
  const to = destination === String(track.id) ? "" : destination;
  const length = state().length || (minutes ? "" : DEFAULT_LENGTH);
  const query = { to, length, duration: minutes && 60 * minutes, max_per_artist, max_per_album, ...(to ? {} : { energy, dj }) };
  showDestination(to);
  lengthControl.querySelector("input").placeholder = minutes ? "any" : DEFAULT_LENGTH;
  list.load(`tracks/${track.id}/playlist`, query, ["Start from ", list.seedControl()], (tracks) => summary(tracks, track, query));
  return list.element;
}
