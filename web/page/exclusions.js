// Leave out artists, genres and folders.

import { el, fill } from "./dom.js";
import { go, state, watch } from "./state.js";

const box = document.getElementById("exclusions");
const KINDS = { without_artist: "Artist", without_genre: "Genre", without_folder: "Folder" };
const summary = el("summary.button");
const panel = el("div.panel");

function field(filter, label) {
  const input = el("input", { type: "text", "data-key": filter, placeholder: "Type, then press Enter" });
  function add(event) {
    event.preventDefault();
    if (input.value.trim()) go({ [filter]: [...new Set([...state()[filter], input.value.trim()])] });
  }
  const removals = state()[filter].map((value) => el("button", {
    type: "button", "aria-label": `Allow ${value} again`,
    onclick: () => go({ [filter]: state()[filter].filter((each) => each !== value) }),
  }, `${value} ×`));
  return el("form", { onsubmit: add }, el("label.field", {}, el("span", {}, label), input), removals);
}

function draw(current) {
  const count = Object.keys(KINDS).flatMap((filter) => current[filter]).length;
  fill(summary, count ? `Leaving out ${count}` : "Leave out…");
  fill(panel, Object.entries(KINDS).map(([filter, label]) => field(filter, label)));
}

export function startExclusions() {
  fill(box, summary, panel);
  watch(Object.keys(KINDS), draw);
  addEventListener("pointerdown", ({ target }) => {
    if (!box.contains(target)) box.open = false;
  });
  box.addEventListener("keydown", ({ key }) => {
    if (key === "Escape") box.open = false;
  });
}
