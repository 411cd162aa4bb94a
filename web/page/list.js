// A list of tracks, each to play or to open.

import { address } from "./api.js";
import { el, showPlaying } from "./dom.js";
import { nowPlaying, toggle } from "./player.js";
import { events, linking, state, watch } from "./state.js";
import { byline, clock, mostSpecific, tinted, title } from "./words.js";

function row(track, list) {
  const names = mostSpecific(track.shared ?? [...track.instruments, ...(track.drums ? ["drums"] : [])]);
  const tags = names.map((name) => tinted(el("span.tag", {}, name), name));
  const reason = track.shared && el("span.reason", {}, names.length ? "shares" : "alike in sound");
  const match = track.similarity !== undefined && el("b", { title: "Similarity" }, `${Math.round(100 * track.similarity)}%`);
  const opening = { ...linking({ track: track.id, from: "", to: "" }), "data-key": `open ${track.id}` };
  return mark(el("li.row", { "data-id": track.id, "data-title": title(track) },
    el("button.round", { onclick: () => toggle(track, list), "data-key": `play ${track.id}` }),
    el("div.naming", {}, el("a", opening, title(track)), el("small", {}, byline(track)), el("div.tags", {}, reason, tags)),
    el("div.facts", {}, match, el("span.time", {}, clock(track.duration))),
  ));
}

function mark(item, chosen = state().track, { id, playing } = nowPlaying()) {
  item.classList.toggle("chosen", item.dataset.id === chosen);
  item.classList.toggle("playing", Number(item.dataset.id) === id);
  showPlaying(item.firstChild, playing && Number(item.dataset.id) === id, item.dataset.title);
  return item;
}

function markAll() {
  const [chosen, playing] = [state().track, nowPlaying()];
  for (const item of document.querySelectorAll(".row")) mark(item, chosen, playing);
}
events.addEventListener("playing", markAll);
watch(["track"], markAll);

function moveFocus(event) {
  const side = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" }[event.key];
  const target = side && event.target.closest("li")?.[side]?.querySelector(event.target.tagName);
  if (!target) return;
  event.preventDefault();
  target.focus();
}

export const trackList = (tracks) => el("ol.tracks", { onkeydown: moveFocus }, tracks.map((track) => row(track, tracks)));

export const saveLink = (route, parameters) =>
  el("a.button", { href: address(`api/${route}`, { ...parameters, format: "m3u" }), download: true }, "Save playlist");
