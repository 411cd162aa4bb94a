// The bar that plays tracks, and goes on through the list that they came from.

import { address, request } from "./api.js";
import { el, fill, icon, showPlaying, toast } from "./dom.js";
import { emit, events, linking } from "./state.js";
import { byline, clock, title } from "./words.js";

const bar = document.getElementById("player");
const audio = el("audio", { preload: "auto" });
let track;
let isConverted; // whether the server was asked for WAV
let wantedTime; // where to start again if the browser rejects the format
let queue = [];

export const nowPlaying = () => ({ id: track?.id, time: audio.currentTime, playing: !audio.paused });

export function play(chosen, { from, list } = {}) {
  const isQueued = queue.some((each) => each.id === chosen.id);
  if (list) queue = list;
  else if (!isQueued) queue = [chosen];
  if (chosen.id !== track?.id || audio.error) load(chosen, from ?? 0, false);
  else if (from !== undefined) seekTo(from);
  audio.play().catch(() => {}); // a failure raises the element's error event too
}

export function toggle(chosen = track, list = undefined) {
  if (chosen?.id === track?.id && !audio.paused) audio.pause();
  else if (chosen) play(chosen, { list });
}

function seekTo(time) {
  wantedTime = time;
  audio.currentTime = time;
}

function load(chosen, time, convert) {
  track = chosen;
  isConverted = convert;
  audio.src = address(`api/tracks/${track.id}/audio`, { convert: convert || null });
  seekTo(time);
  seek.max = track.duration;
  const link = el("a", linking({ track: track.id, from: "", to: "" }), title(track));
  fill(naming, link, el("small", {}, byline(track)));
  bar.hidden = false;
  if (navigator.mediaSession) {
    navigator.mediaSession.metadata = new MediaMetadata({ title: title(track), artist: byline(track) });
  }
}

function neighbour(step) {
  const index = queue.findIndex((each) => each.id === track?.id);
  return queue[index + step];
}

function skip(step) {
  const target = neighbour(step);
  if (target) play(target);
}

const playButton = el("button.round.primary", { onclick: () => toggle() });
const previous = el("button.round", { "aria-label": "Previous", onclick: () => skip(-1) }, icon("previous"));
const next = el("button.round", { "aria-label": "Next", onclick: () => skip(1) }, icon("next"));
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
  length.textContent = clock(track.duration);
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
