// A list of tracks, each to play or to open.

import { cover } from "./cover.js";
import { el, showPlaying } from "./dom.js";
import { saveButton, savePassage } from "./downloads.js";
import { keyOf, nowPlaying, toggle } from "./player.js";
import { events, linking, opening, state, watch } from "./state.js";
import { byline, clock, descriptorTexts, mostSpecific, percentage, tinted, title } from "./words.js";

const SIBLING_BY_KEY = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" };

// A track's instruments; for a similar track, those that it shares with the seed.
function instrumentLabels(track) {
  const own = track.drums ? [...track.instruments, "drums"] : track.instruments;
  const names = mostSpecific(track.shared ?? own);
  const labels = names.map((name) => tinted(el("span.tag", {}, name), name));
  const reason = track.shared && el("span.reason", {}, names.length ? "shares" : "alike in sound");
  return el("div.tags", {}, reason, labels);
}

// What stands at a row's end: for a passage its times, else the similarity or a name's share of the time, and the length.
function facts(track, shareOf) {
  if (track.to !== undefined) {
    const label = { "aria-label": `Save this passage of ${title(track)}` };
    const save = saveButton("button.quiet.save", label, "Save", () => savePassage(track));
    return [el("span.time", {}, `${clock(track.from)}–${clock(track.to)}`), save];
  }
  const shares = shareOf.map((name) => track.time_shares[name]).filter((share) => share !== undefined);
  const figure = (share, meaning) => el("span.figure", {}, el("b", {}, percentage(share)), ` ${meaning}`);
  return [
    track.similarity !== undefined && figure(track.similarity, "alike"),
    shares.length > 0 && figure(shares[0], "of the time"),
    el("span.time", {}, clock(track.duration)),
  ];
}

function row(track, list, shareOf) {
  const key = keyOf(track);
  const playButton = el("button.round", { onclick: () => toggle(track, list), "data-key": `play ${key}` });
  const passage = track.to === undefined ? {} : { from: track.from, to: track.to };
  const link = el("a", { ...linking({ ...opening(track.id), ...passage }), "data-key": `open ${key}` }, title(track));
  const descriptors = descriptorTexts(track).join(" · ");
  const item = el("li.row", { "data-id": track.id, "data-item": key, "data-title": title(track) },
    el("div.picture", {}, cover(track), playButton),
    el("div.naming", {}, link, el("small", {}, byline(track)),
      descriptors && el("small", {}, descriptors), track.to === undefined && instrumentLabels(track)),
    el("div.facts", {}, facts(track, shareOf)));
  markRow(item, state().track, nowPlaying());
  return item;
}

// Show whether a row is the chosen track, and whether it is the one in the player.
function markRow(item, chosenId, player) {
  const isInPlayer = item.dataset.item === player.key;
  item.classList.toggle("chosen", item.dataset.id === chosenId);
  item.classList.toggle("playing", isInPlayer);
  showPlaying(item.querySelector("button"), player.playing && isInPlayer, item.dataset.title);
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

// `shareOf` are the names whose share of the time is shown; the first that a track has.
// If the list goes on beyond `tracks`, `loadFurther` gives those from an offset on.
export function trackList(tracks, { shareOf = [], loadFurther } = {}) {
  const list = { tracks, loadFurther };
  return el("ol.tracks", { onkeydown: moveFocus }, tracks.map((track) => row(track, list, shareOf)));
}
