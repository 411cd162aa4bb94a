// Start the page: the search controls, the keys, and each part of the screen.

import { get } from "./api.js";
import { watchLibrary } from "./changes.js";
import { startChips } from "./chips.js";
import { focusResults } from "./dom.js";
import { startFilters } from "./filters.js";
import { startOverview } from "./overview.js";
import { startPhrase } from "./phrase.js";
import { keepPlaces } from "./places.js";
import { nowPlaying, toggle } from "./player.js";
import { startResults } from "./results.js";
import { searchBox, startSearchBox } from "./search-box.js";
import { events } from "./state.js";
import { startTrack } from "./track.js";
import { families } from "./words.js";

function playOrPause() {
  const { id, playing } = nowPlaying();
  const isMixerShown = Boolean(document.querySelector(".mixer"));
  if (playing || (id && !isMixerShown)) toggle();
  else document.querySelector("#track > header button")?.click();
}

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.target.matches("[type=search], [type=text]:not(.loop *), [type=number], select")) return;
  const targetUsesSpace = event.target.matches("button, summary, [type=radio], [type=checkbox], [type=file]");
  if (event.key === "/") {
    event.preventDefault();
    searchBox.focus();
  } else if (event.key === " " && !targetUsesSpace) {
    event.preventDefault();
    playOrPause();
  }
});

async function loadFamilies() {
  const familyOf = await get("families").catch(() => ({}));
  for (const [name, family] of Object.entries(familyOf)) families.set(name, family);
}

document.getElementById("skip").addEventListener("click", focusResults);
startSearchBox();
await Promise.all([loadFamilies(), watchLibrary()]);
events.addEventListener("changed", () => families.size || loadFamilies());
startChips();
startFilters();
startPhrase();
startOverview();
startResults();
startTrack();
keepPlaces();
