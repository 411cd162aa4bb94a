// Store the user's corrections, and list those of a track.

import { get, post } from "./api.js";
import { el, storing } from "./dom.js";
import { emit } from "./state.js";
import { descriptorText } from "./words.js";

// Return the track as it then is.
export async function correct(id, changes) {
  const track = await post(`tracks/${id}/corrections`, changes);
  emit("changed", { track });
  return track;
}

// Take back one step, which led from the corrections `before` to those `after`. What was said since stays.
export async function undoStep(id, before, after) {
  const { corrections: now } = await get(`tracks/${id}`);
  const names = Object.keys({ ...before, ...after }).filter((name) => before[name] !== after[name] && now[name] === after[name]);
  const saidBefore = (isPresent) => names.filter((name) => before[name] === isPresent);
  return correct(id, { withdraw: names, add: saidBefore(true), remove: saidBefore(false) });
}

// `change` stores changes to the track.
export function correctionList(track, change) {
  const instruments = Object.entries(track.corrections).map(([name, isPresent]) => [name, isPresent ? `has ${name}` : `no ${name}`]);
  const descriptors = Object.keys(track.origins)
    .filter((name) => track.origins[name] === "correction")
    .map((name) => [name, track[name] == null ? `no ${name}` : descriptorText(track, name)]);
  const said = [...instruments, ...descriptors];
  const undo = ([name, text]) => el("button.removal", {
    "aria-label": `Undo: ${text}`, title: "Undo this correction", "data-key": `undo ${name}`,
    ...storing(() => change({ withdraw: [name] })),
  }, el("span", {}, text), "×");
  const undoAll = said.length > 1 && el("button.quiet", storing(() => change({ reset: true })), "Undo my corrections");
  return said.length > 0 && el("div.corrections", {}, el("span.hint", {}, "You said:"), said.map(undo), undoAll);
}
