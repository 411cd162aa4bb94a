// A list of tracks, each to play or to open.

import { address } from "./api.js";
import { el, showPlaying } from "./dom.js";
import { nowPlaying, toggle } from "./player.js";
import { events, linking, state, watch } from "./state.js";
import { byline, clock, mostSpecific, tinted, title } from "./words.js";

const SIBLING_BY_KEY = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" };

// A track's instruments; for a similar track, those that it shares with the seed.
function instrumentLabels(track) {
  const own = track.drums ? [...track.instruments, "drums"] : track.instruments;
  const names = mostSpecific(track.shared ?? own);
  const labels = names.map((name) => tinted(el("span.tag", {}, name), name));
  const reason = track.shared && el("span.reason", {}, names.length ? "shares" : "alike in sound");
  return el("div.tags", {}, reason, labels);
}

function row(track, list) {
  const playButton = el("button.round", { onclick: () => toggle(track, list), "data-key": `play ${track.id}` });
  const target = linking({ track: track.id, from: "", to: "" });
  const link = el("a", { ...target, "data-key": `open ${track.id}` }, title(track));
  const hasSimilarity = track.similarity !== undefined;
  const similarity = hasSimilarity && el("b", { title: "Similarity" }, `${Math.round(100 * track.similarity)}%`);
  const item = el("li.row", { "data-id": track.id, "data-title": title(track) },
    playButton,
    el("div.naming", {}, link, el("small", {}, byline(track)), instrumentLabels(track)),
    el("div.facts", {}, similarity, el("span.time", {}, clock(track.duration))));
  markRow(item, state().track, nowPlaying());
  return item;
}

// Show whether a row is the chosen track, and whether it is the one in the player.
function markRow(item, chosenId, player) {
  const isInPlayer = Number(item.dataset.id) === player.id;
  item.classList.toggle("chosen", item.dataset.id === chosenId);
  item.classList.toggle("playing", isInPlayer);
  showPlaying(item.firstChild, player.playing && isInPlayer, item.dataset.title);
}

function markAllRows() {
  const chosenId = state().track;
  const player = nowPlaying();
  for (const item of document.querySelectorAll(".row")) markRow(item, chosenId, player);
}
events.addEventListener("playing", markAllRows);
watch(["track"], markAllRows);

// The arrows move to the same kind of element in the next or the previous row.
function moveFocus(event) {
  const sibling = SIBLING_BY_KEY[event.key];
  if (!sibling) return;
  const nextRow = event.target.closest("li")?.[sibling];
  const target = nextRow?.querySelector(event.target.tagName);
  if (!target) return;
  event.preventDefault();
  target.focus();
}

export function trackList(tracks) {
  return el("ol.tracks", { onkeydown: moveFocus }, tracks.map((track) => row(track, tracks)));
}

export function saveLink(route, parameters) {
  const href = address(`api/${route}`, { ...parameters, format: "m3u" });
  return el("a.button", { href, download: true }, "Save playlist");
}
