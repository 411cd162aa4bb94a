// The bar that plays tracks, and goes on through the list that they came from.

import { address, request } from "./api.js";
import { el, fill, icon, showPlaying, toast } from "./dom.js";
import { events, linking, tell } from "./state.js";
import { byline, clock, title } from "./words.js";

const bar = document.getElementById("player");
const audio = el("audio", { preload: "auto" });
let track, converted, wantedTime;
let queue = [];

export const nowPlaying = () => ({ id: track?.id, time: audio.currentTime, playing: !audio.paused });

export function play(chosen, { from, list } = {}) {
  queue = list ?? (queue.some((each) => each.id === chosen.id) ? queue : [chosen]);
  if (chosen.id !== track?.id || audio.error) load(chosen, from ?? 0, false);
  else if (from !== undefined) audio.currentTime = wantedTime = from;
  audio.play().catch(() => {}); // a failure raises the element's error event too
}

export function toggle(chosen = track, list = undefined) {
  if (chosen?.id === track?.id && !audio.paused) audio.pause();
  else if (chosen) play(chosen, { list });
}

function load(chosen, time, convert) {
  [track, wantedTime, converted] = [chosen, time, convert];
  audio.src = address(`api/tracks/${track.id}/audio`, { convert: convert || null });
  audio.currentTime = time;
  seek.max = track.duration;
  fill(naming, el("a", linking({ track: track.id, from: "", to: "" }), title(track)), el("small", {}, byline(track)));
  bar.hidden = false;
  if (navigator.mediaSession) navigator.mediaSession.metadata = new MediaMetadata({ title: title(track), artist: byline(track) });
}

const neighbour = (step) => queue[queue.findIndex((each) => each.id === track?.id) + step];
const skip = (step) => neighbour(step) && play(neighbour(step));

const main = el("button.round.primary", { onclick: () => toggle() });
const previous = el("button.round", { "aria-label": "Previous", onclick: () => skip(-1) }, icon("previous"));
const next = el("button.round", { "aria-label": "Next", onclick: () => skip(1) }, icon("next"));
const naming = el("div.naming");
const [elapsed, length] = [el("span.time"), el("span.time")];
const seek = el("input", {
  type: "range", step: "any", "aria-label": "Position",
  oninput: () => (audio.currentTime = wantedTime = seek.valueAsNumber),
});
const volume = el("input.volume", {
  type: "range", max: 1, step: 0.05, value: 1, "aria-label": "Volume",
  oninput: () => (audio.volume = volume.valueAsNumber ** 2),
});
fill(bar, el("div.buttons", {}, previous, main, next), naming, el("div.seek", {}, elapsed, seek, length), volume, audio);

for (const name of ["play", "pause", "timeupdate", "emptied"]) {
  audio.addEventListener(name, () => {
    showPlaying(main, !audio.paused);
    [previous.disabled, next.disabled] = [!neighbour(-1), !neighbour(1)];
    seek.value = audio.currentTime;
    seek.ariaValueText = elapsed.textContent = clock(Math.floor(audio.currentTime));
    length.textContent = clock(track.duration);
    tell("playing");
  });
}
audio.addEventListener("ended", () => skip(1));
audio.addEventListener("play", () => tell("sounding", audio));
events.addEventListener("sounding", ({ detail }) => detail !== audio && audio.pause());
audio.addEventListener("error", async () => {
  if (!converted) {
    load(track, audio.currentTime || wantedTime, true);
    return audio.play().catch(() => {});
  }
  audio.pause();
  const probe = request(`tracks/${track.id}/audio`, {}, { headers: { Range: "bytes=0-0" } });
  toast(await probe.then(() => "this track cannot be played; run `timbrel index` to check its file", (error) => error.message));
});
navigator.mediaSession?.setActionHandler("nexttrack", () => skip(1));
navigator.mediaSession?.setActionHandler("previoustrack", () => skip(-1));
