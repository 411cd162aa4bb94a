// The bar that plays tracks, and goes on through the list that they came from.

import { address, request } from "./api.js";
import { cover } from "./cover.js";
import { el, fill, icon, showPlaying, toast } from "./dom.js";
import { emit, events, linking, opening } from "./state.js";
import { byline, clock, title } from "./words.js";

const bar = document.getElementById("player");
const audio = el("audio", { preload: "auto" });
let track;
let isConverted; // whether the server was asked for WAV
let wantedTime; // where to start again if the browser rejects the format
let queue = [];

// A list may hold several passages of one track. Each is a sound of its own, which starts at 0.
export const keyOf = (item) => (item?.to === undefined ? `${item?.id}` : `${item.id} ${item.from} ${item.to}`);
const lengthOf = (item) => (item.to === undefined ? item.duration : item.to - item.from);

export function nowPlaying() {
  return { id: track?.id, key: keyOf(track), time: (track?.from ?? 0) + audio.currentTime, playing: !audio.paused };
}

export function play(chosen, { from, list } = {}) {
  const isQueued = queue.some((each) => keyOf(each) === keyOf(chosen));
  if (list) queue = list;
  else if (!isQueued) queue = [chosen];
  if (keyOf(chosen) !== keyOf(track) || audio.error) load(chosen, from ?? 0, false);
  else if (from !== undefined) seekTo(from);
  audio.play().catch(() => {}); // a failure raises the element's error event too
}

export const pause = () => audio.pause();

export function toggle(chosen = track, list = undefined) {
  if (keyOf(chosen) === keyOf(track) && !audio.paused) audio.pause();
  else if (chosen) play(chosen, { list });
}

function seekTo(time) {
  wantedTime = time;
  audio.currentTime = time;
}

function load(chosen, time, convert) {
  track = chosen;
  isConverted = convert;
  audio.src = address(`api/tracks/${track.id}/audio`, { convert: convert || null, from: track.from, to: track.to });
  seekTo(time);
  seek.max = lengthOf(track);
  const link = el("a", linking(opening(track.id)), title(track));
  fill(naming, link, el("small", {}, byline(track)));
  fill(picture, cover(track));
  bar.hidden = false;
  showProgress();
  if (navigator.mediaSession) {
    navigator.mediaSession.metadata = new MediaMetadata({ title: title(track), artist: byline(track) });
  }
}

function neighbour(step) {
  const index = queue.findIndex((each) => keyOf(each) === keyOf(track));
  return queue[index + step];
}

function skip(step) {
  const target = neighbour(step);
  if (target) play(target);
}

const playButton = el("button.round.primary", { onclick: () => toggle() });
const previous = el("button.round", { "aria-label": "Previous", onclick: () => skip(-1) }, icon("previous"));
const next = el("button.round", { "aria-label": "Next", onclick: () => skip(1) }, icon("next"));
const picture = el("div.picture");
const naming = el("div.naming");
const elapsed = el("span.time");
const length = el("span.time");
const seek = el("input", {
  type: "range", step: "any", "aria-label": "Position",
  oninput: () => seekTo(seek.valueAsNumber),
});
const volume = el("input.volume", {
  type: "range", max: 1, step: 0.05, value: 1, "aria-label": "Volume",
  oninput() {
    audio.volume = volume.valueAsNumber ** 2;
  },
});
fill(bar,
  el("div.buttons", {}, previous, playButton, next),
  picture,
  naming,
  el("div.seek", {}, elapsed, seek, length),
  volume,
  audio);

function showProgress() {
  showPlaying(playButton, !audio.paused);
  previous.disabled = !neighbour(-1);
  next.disabled = !neighbour(1);
  seek.value = audio.currentTime;
  elapsed.textContent = clock(Math.floor(audio.currentTime));
  seek.ariaValueText = elapsed.textContent;
  length.textContent = clock(lengthOf(track));
  emit("playing");
}

// Try again as WAV. If that has failed too, ask the server why.
async function recoverFromError() {
  if (!isConverted) {
    load(track, audio.currentTime || wantedTime, true);
    audio.play().catch(() => {});
    return;
  }
  audio.pause();
  try {
    await request(`tracks/${track.id}/audio`, {}, { headers: { Range: "bytes=0-0" } });
    toast("this track cannot be played; run `timbrel index` to check its file");
  } catch (error) {
    toast(error.message);
  }
}

for (const name of ["play", "pause", "timeupdate", "emptied"]) audio.addEventListener(name, showProgress);
audio.addEventListener("ended", () => skip(1));
audio.addEventListener("play", () => emit("sounding", audio));
audio.addEventListener("error", recoverFromError);
events.addEventListener("sounding", ({ detail }) => {
  if (detail !== audio) audio.pause();
});
navigator.mediaSession?.setActionHandler("nexttrack", () => skip(1));
navigator.mediaSession?.setActionHandler("previoustrack", () => skip(-1));
