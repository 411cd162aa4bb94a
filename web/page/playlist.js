// A playlist that drifts from the chosen track or travels to another, with its length and caps.

import { get, latestOnly } from "./api.js";
import { checkField, choice, el, fill, numberField } from "./dom.js";
import { drawList, seedControl } from "./similar.js";
import { go, state } from "./state.js";
import { byline, clock, counted, title } from "./words.js";

const DEFAULT_LENGTH = 30;
const ENERGIES = { "": "Keep the energy", rise: "Rise in energy", fall: "Wind down", any: "Any energy" };
const SUGGESTIONS = 6;
const latest = latestOnly();

function destinationSearch() {
  const found = el("div.suggestions");
  const offer = (track) => el("button", { onclick: () => go({ destination: track.id }) },
    title(track), el("small", {}, ` ${byline(track)}`));
  function search({ target }) {
    const load = async () => (target.value.trim() ? get("tracks", { q: target.value, limit: SUGGESTIONS }) : null);
    const show = (answer) => fill(found, answer && (answer.total ? answer.tracks.map(offer) : "No track matches"));
    latest(load, show, (error) => fill(found, error.message));
  }
  const input = el("input", { type: "text", placeholder: "Search for a track", autocomplete: "off", oninput: search });
  return el("div.destination", {}, el("label.field", {}, el("span", {}, "Travel to"), input), found);
}

function destination(id) {
  if (!id) return destinationSearch();
  const remove = el("button", { "aria-label": "Remove the destination", onclick: () => go({ destination: "" }) }, "×");
  get(`tracks/${encodeURIComponent(id)}`).then((track) => fill(remove, `${title(track)} ×`), () => {});
  return el("div.destination.field", {}, el("span", {}, "Travel to"), remove);
}

function settings(current) {
  const setting = (label, name, placeholder) =>
    numberField(label, current[name], (value) => go({ [name]: value }), { placeholder });
  return el("div.settings", {},
    destination(current.destination),
    setting("Tracks", "length", current.minutes ? "any" : DEFAULT_LENGTH),
    setting("Minutes", "minutes", "any"),
    setting("Per artist", "max_per_artist", "any"),
    setting("Per album", "max_per_album", "any"),
    !current.destination && el("div.flow", {},
      choice("Energy", ENERGIES, current.energy, (energy) => go({ energy })),
      checkField("DJ: match tempo and key", Boolean(current.dj), (isOn) => go({ dj: isOn ? "true" : "" }))));
}

function summary(tracks, { length, duration }) {
  const durations = tracks.map((track) => track.duration);
  const seconds = durations.reduce((sum, each) => sum + each, 0);
  const isShort = (!length || tracks.length < length) && (!duration || seconds + Math.max(...durations) < duration);
  return el("p.hint", {}, `${counted(tracks.length, "track")}, ${clock(seconds)}`, isShort && "; no more tracks match");
}

export function drawPlaylist(box, track) {
  const current = state();
  const { destination: to, minutes, max_per_artist, max_per_album } = current;
  const length = current.length || (minutes ? "" : DEFAULT_LENGTH);
  const flow = to ? {} : { energy: current.energy, dj: current.dj }; // a list that travels has its ends' energy
  const query = { to, length, duration: minutes && 60 * minutes, max_per_artist, max_per_album, ...flow };
  drawList(box, `tracks/${track.id}/playlist`, query, {
    heading: ["Start from ", seedControl()],
    settings: settings(current),
    remark: (tracks) => summary(tracks, query),
  });
}
