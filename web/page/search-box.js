// The search box, and the drums switch beside it.

import { focusResults } from "./dom.js";
import { answerWords } from "./phrase.js";
import { drumsAsked, setDrums } from "./question.js";
import { WANTED, go, opening, state, watch } from "./state.js";

const TYPING_MS = 150;
const SAME_SEARCH_MS = 2000; // a longer pause in typing begins another step of the browser's history
export const searchBox = document.getElementById("words");
const drumsSwitch = document.getElementById("drums");
let typingTimer;
let typing = null; // the address that typing last led to, and when

function search() {
  clearTimeout(typingTimer);
  const { q: previous, view } = state();
  const typed = searchBox.value;
  if (typed === previous) return;
  const isEdit = typed && (typed.startsWith(previous) || previous.startsWith(typed));
  const isSameSearch = isEdit && typing?.address === location.href && Date.now() - typing.time < SAME_SEARCH_MS;
  // On a phone the track hides the list, which a search must bring back.
  const isListShown = document.getElementById("results").offsetParent;
  const closeTrack = isListShown ? {} : opening("");
  go({ q: typed, view: view === "library" ? "" : view, ...closeTrack }, { replace: isSameSearch });
  typing = { address: location.href, time: Date.now() };
}

export function startSearchBox() {
  searchBox.addEventListener("input", () => {
    clearTimeout(typingTimer);
    typingTimer = setTimeout(search, TYPING_MS);
  });
  searchBox.addEventListener("keydown", (event) => {
    if (event.key !== "ArrowDown") return;
    event.preventDefault();
    focusResults();
  });
  searchBox.form.addEventListener("submit", (event) => {
    event.preventDefault();
    search();
    typing = null;
    answerWords(searchBox);
  });
  drumsSwitch.addEventListener("change", ({ target }) => setDrums(target.value));
  watch(["q"], ({ q }) => {
    if (searchBox.value !== q) searchBox.value = q;
  });
  watch(["drums", "without", ...WANTED], () => {
    for (const input of drumsSwitch.querySelectorAll("input")) input.checked = input.value === drumsAsked();
  });
}
