// Start the page: the search controls, the keys, and each part of the screen.

import { get } from "./api.js";
import { startChips } from "./chips.js";
import { nowPlaying, toggle } from "./player.js";
import { startResults } from "./results.js";
import { go, state, watch } from "./state.js";
import { startTrack } from "./track.js";
import { families } from "./words.js";

const TYPING_MS = 150;
const [words, drums] = ["words", "drums"].map((id) => document.getElementById(id));
let typing;

// On a phone the track hides the list, which a search must bring back.
const leavingTrack = () => (document.getElementById("results").offsetParent ? {} : { track: "", from: "", to: "" });

function search() {
  clearTimeout(typing);
  if (words.value !== state().q) go({ q: words.value, ...leavingTrack() }, { replace: Boolean(state().q) });
}

words.addEventListener("input", () => {
  clearTimeout(typing);
  typing = setTimeout(search, TYPING_MS);
});
words.form.addEventListener("submit", (event) => {
  event.preventDefault();
  search();
});
drums.addEventListener("change", ({ target }) => go({ drums: target.value }));
watch(["q"], ({ q }) => words.value !== q && (words.value = q));
watch(["drums"], (now) => drums.querySelectorAll("input").forEach((input) => (input.checked = input.value === now.drums)));

const playOrPause = () => (nowPlaying().id ? toggle() : document.querySelector("#track > header button")?.click());

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("[type=search], select")) return;
  const action = { "/": () => words.focus(), " ": !event.target.matches("button, [type=radio], [type=file]") && playOrPause }[event.key];
  if (!action) return;
  event.preventDefault();
  action();
});

for (const [name, family] of Object.entries(await get("families").catch(() => ({})))) families.set(name, family);
startChips();
startResults();
startTrack();
