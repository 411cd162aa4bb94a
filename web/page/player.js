// The page's one player: the bar that plays tracks, and goes on through the list that they came from.
// A track whose mixer is open is played through its parts, whichever control starts it.

import { UNANSWERED, address, request } from "./api.js";
import { cover } from "./cover.js";
import { el, fill, icon, setText, showPlaying, toast } from "./dom.js";
import { emit, linking, opening } from "./state.js";
import { byline, clock, title } from "./words.js";

const MOST_SKIPPED = 20; // tracks in a row; with a drive away, there may be thousands
const OVERLAP = 10; // tracks that are loaded again, in case some before them have left the library
const bar = document.getElementById("player");
const audio = el("audio", { preload: "auto" });
let sound = audio; // or a PartsPlayer
let offered = null; // the open track's parts: { track, player }
let track;
let isConverted; // whether the server was asked for WAV
let wantedTime; // where to start again if the browser rejects the format
let queue = { tracks: [] }; // with `loadFurther`, if the list has more
let skipped = 0;
let direction = 1; // in which a track that cannot be played is skipped

// A list may hold several passages of one track. Each is a sound of its own, which starts at 0.
export const keyOf = (item) => (item?.to === undefined ? `${item?.id}` : `${item.id} ${item.from} ${item.to}`);
const lengthOf = (item) => (item.to === undefined ? item.duration : item.to - item.from);

export function nowPlaying() {
  return { id: track?.id, key: keyOf(track), time: (track?.from ?? 0) + sound.currentTime, playing: !sound.paused };
}

const soundFor = (item) => (offered && keyOf(item) === keyOf(offered.track) ? offered.player : audio);
const start = () => sound.play().catch(() => {}); // a failure raises an error event too

// Play the open track through `parts` from now on, and at once if it is in the bar. With null, stop offering them;
// parts that are playing go on.
export function offerParts(parts) {
  offered = parts;
  if (parts && sound === audio && soundFor(track) !== audio) {
    const { currentTime, paused } = audio;
    load(track, currentTime, false);
    if (!paused) start();
  }
}

// Go back to the recording, paused, since the parts that `player` plays are gone.
export function withdrawParts(player) {
  if (offered?.player === player) offered = null;
  if (sound === player) load(track, player.currentTime, false);
}

export function play(chosen, { from, list } = {}) {
  const isQueued = queue.tracks.some((each) => keyOf(each) === keyOf(chosen));
  if (list) queue = { ...list };
  else if (!isQueued) queue = { tracks: [chosen] };
  direction = 1;
  const resumeTime = soundFor(chosen) === audio ? 0 : offered.player.currentTime; // where the mixer shows it
  if (keyOf(chosen) !== keyOf(track) || sound.error) load(chosen, from ?? resumeTime, false);
  else if (from !== undefined) seekTo(from);
  start();
  extendQueue();
}

export const pause = () => sound.pause();

export function toggle(chosen = track, list = undefined) {
  if (keyOf(chosen) === keyOf(track) && !sound.paused) sound.pause();
  else if (chosen) play(chosen, { list });
}

function seekTo(time) {
  wantedTime = time;
  sound.currentTime = time;
}

const showPartsError = ({ message }) => toast(message);

function changeSound(next) {
  const previous = sound;
  sound = next;
  sound.volume = volume.valueAsNumber ** 2;
  if (previous === audio) {
    audio.removeAttribute("src");
    audio.load(); // or the system's media keys could start it beside the parts
  } else {
    previous.removeEventListener("timeupdate", showProgress);
    previous.release();
  }
  if (sound !== audio) {
    sound.addEventListener("timeupdate", showProgress);
    sound.addEventListener("error", showPartsError);
  }
}

function load(chosen, time, convert) {
  track = chosen;
  isConverted = convert;
  if (soundFor(track) !== sound) changeSound(soundFor(track));
  if (sound === audio) {
    audio.src = address(`api/tracks/${track.id}/audio`, { convert: convert || null, from: track.from, to: track.to });
  }
  seekTo(time);
  seek.max = lengthOf(track);
  const link = el("a", linking(opening(track.id)), title(track));
  fill(naming, link, el("small", {}, byline(track)), changes);
  fill(picture, cover(track));
  bar.hidden = false;
  showProgress();
  if (navigator.mediaSession) {
    navigator.mediaSession.metadata = new MediaMetadata({ title: title(track), artist: byline(track) });
  }
}

function neighbour(step) {
  const index = queue.tracks.findIndex((each) => keyOf(each) === keyOf(track));
  return queue.tracks[index + step];
}

// At the last track that is loaded, load the next ones. If that fails, it is tried again when they are needed.
async function extendQueue() {
  const extended = queue;
  if (!extended.loadFurther || neighbour(1)) return;
  const further = await extended.loadFurther(Math.max(0, extended.tracks.length - OVERLAP)).catch(() => null);
  if (!further) return;
  const known = new Set(extended.tracks.map(keyOf));
  extended.tracks = [...extended.tracks, ...further.filter((each) => !known.has(keyOf(each)))];
  showProgress();
}

async function skip(step) {
  const left = track;
  if (step > 0 && !neighbour(step)) await extendQueue();
  const target = neighbour(step);
  if (!target || track !== left) return;
  play(target);
  direction = step;
}

const playButton = el("button.round.primary", { onclick: () => toggle() });
const previous = el("button.round", { "aria-label": "Previous", onclick: () => skip(-1) }, icon("previous"));
const next = el("button.round", { "aria-label": "Next", onclick: () => skip(1) }, icon("next"));
const picture = el("div.picture");
const naming = el("div.naming");
const changes = el("small.changes");
const elapsed = el("span.time");
const length = el("span.time");
const seek = el("input", {
  type: "range", step: "any", "aria-label": "Position",
  oninput: () => seekTo(seek.valueAsNumber),
});
const volume = el("input.volume", {
  type: "range", max: 1, step: 0.05, value: 1, "aria-label": "Volume",
  oninput() {
    sound.volume = volume.valueAsNumber ** 2;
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
  showPlaying(playButton, !sound.paused);
  setText(changes, sound.changes ?? "");
  previous.disabled = !neighbour(-1);
  next.disabled = !neighbour(1);
  seek.value = sound.currentTime;
  elapsed.textContent = clock(Math.floor(sound.currentTime));
  seek.ariaValueText = elapsed.textContent;
  length.textContent = clock(lengthOf(track));
  emit("playing");
}

// Try again as WAV. If that has failed too, ask the server why, and go on to the next track.
async function recoverFromError() {
  if (sound !== audio) return;
  if (!isConverted) {
    load(track, audio.currentTime || wantedTime, true);
    start();
    return;
  }
  const failed = track;
  audio.pause();
  const error = await request(`tracks/${failed.id}/audio`, {}, { headers: { Range: "bytes=0-0" } }).then(() => null, (each) => each);
  if (track !== failed) return;
  const cause = error?.message ?? "run `timbrel index` to check its file";
  const isGone = error?.status === 404;
  toast(isGone ? `${cause}.` : `“${title(failed)}” cannot be played: ${cause}.`);
  if (isGone) emit("changed");
  skipped += 1;
  if (error?.status !== UNANSWERED && skipped <= MOST_SKIPPED) skip(direction);
}

for (const name of ["play", "pause", "timeupdate", "emptied"]) audio.addEventListener(name, showProgress);
audio.addEventListener("playing", () => {
  skipped = 0;
});
audio.addEventListener("ended", () => skip(1));
audio.addEventListener("error", recoverFromError);
navigator.mediaSession?.setActionHandler("play", start);
navigator.mediaSession?.setActionHandler("pause", pause);
navigator.mediaSession?.setActionHandler("nexttrack", () => skip(1));
navigator.mediaSession?.setActionHandler("previoustrack", () => skip(-1));
