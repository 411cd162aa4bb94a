// Start the page: the search controls, the keys, and each part of the screen.

import { get } from "./api.js";
import { startChips } from "./chips.js";
import { startFilters } from "./filters.js";
import { startOverview } from "./overview.js";
import { startPhrase } from "./phrase.js";
import { nowPlaying, toggle } from "./player.js";
import { startResults } from "./results.js";
import { go, opening, state, watch } from "./state.js";
import { startTrack } from "./track.js";
import { families } from "./words.js";

const TYPING_MS = 150;
const searchBox = document.getElementById("words");
const drumsSwitch = document.getElementById("drums");
let typingTimer;

function search() {
  clearTimeout(typingTimer);
  const previous = state().q;
  if (searchBox.value === previous) return;
  // On a phone the track hides the list, which a search must bring back.
  const isListShown = document.getElementById("results").offsetParent;
  const closeTrack = isListShown ? {} : opening("");
  go({ q: searchBox.value, ...closeTrack }, { replace: Boolean(previous) });
}

searchBox.addEventListener("input", () => {
  clearTimeout(typingTimer);
  typingTimer = setTimeout(search, TYPING_MS);
});
searchBox.form.addEventListener("submit", (event) => {
  event.preventDefault();
  search();
});
drumsSwitch.addEventListener("change", ({ target }) => go({ drums: target.value }));
watch(["q"], ({ q }) => {
  if (searchBox.value !== q) searchBox.value = q;
});
watch(["drums"], ({ drums }) => {
  for (const input of drumsSwitch.querySelectorAll("input")) input.checked = input.value === drums;
});

function playOrPause() {
  const { id, playing } = nowPlaying();
  const isMixerShown = Boolean(document.querySelector(".mixer"));
  if (playing || (id && !isMixerShown)) toggle();
  else document.querySelector("#track > header button")?.click();
}

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.target.matches("[type=search], [type=text]:not(.loop *), [type=number], select")) return;
  const targetUsesSpace = event.target.matches("button, summary, [type=radio], [type=file]");
  if (event.key === "/") {
    event.preventDefault();
    searchBox.focus();
  } else if (event.key === " " && !targetUsesSpace) {
    event.preventDefault();
    playOrPause();
  }
});

const familyOf = await get("families").catch(() => ({}));
for (const [name, family] of Object.entries(familyOf)) families.set(name, family);
startChips();
startFilters();
startPhrase();
startOverview();
startResults();
startTrack();
