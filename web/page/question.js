// What the chips, the drums switch and the tiles say of the address, and how each changes it.

import { WANTED, go, state } from "./state.js";

const without = (names, name) => names.filter((each) => each !== name);

// The filter that the chips show and fill. The other wanted ones appear among the active filters.
export function matchFilter() {
  const current = state();
  const chosen = WANTED.includes(current.match) ? current.match : "instrument";
  const unnamed = current.drums === "true" ? "instrument" : chosen;
  return [chosen, ...WANTED].find((filter) => current[filter].length) ?? unnamed;
}

// The value of the drums switch.
export function drumsAsked() {
  const current = state();
  if (WANTED.some((filter) => current[filter].includes("drums"))) return "true";
  return current.without.includes("drums") ? "false" : current.drums;
}

// The changes that take a name out of every filter.
function dropping(name) {
  const changes = Object.fromEntries([...WANTED, "without"].map((filter) => [filter, without(state()[filter], name)]));
  return name === "drums" ? { ...changes, drums: "" } : changes;
}

// "With drums" and "without drums" are always kept as the switch's own filter.
export function withDrumsSwitched(changes) {
  const switched = { ...changes };
  for (const [filter, value] of [["instrument", "true"], ["without", "false"]]) {
    if (!changes[filter]?.includes("drums")) continue;
    switched[filter] = without(changes[filter], "drums");
    switched.drums = value;
  }
  return switched;
}

// `match` is the filter that the chips are to fill. The library's own view gives way to the answer.
function ask(changes, match = matchFilter()) {
  const view = state().view === "library" ? "" : state().view;
  go(withDrumsSwitched({ ...changes, view, match: match === "instrument" ? "" : match }));
}

function put(name, filter) {
  const changes = dropping(name);
  if (filter) changes[filter].push(name);
  ask(changes);
}

// Ask for a name or rule it out; or, if that is so already, take it back.
export function toggleName(name, isWanted) {
  const filter = isWanted ? matchFilter() : "without";
  put(name, state()[filter].includes(name) ? null : filter);
}

// Drums are one of the names that "only", "mostly" and "any of" speak of.
export const setDrums = (value) => put("drums", { true: matchFilter(), false: "without" }[value]);

export function setMatch(match) {
  const current = state();
  const hasDrums = current.drums === "true";
  const names = [...new Set([...current[match], ...current[matchFilter()], ...(hasDrums ? ["drums"] : [])])];
  const changes = { [matchFilter()]: [], [match]: names };
  ask(hasDrums ? { ...changes, drums: "" } : changes, match);
}

// Keep only the listed tracks that have this name too.
export function narrowTo(name) {
  const current = state();
  const changes = { instrument: [...current.instrument, name] };
  // Without "mostly", a share holds for every required name, and so would hold for this one too.
  if (current.min_share && !current.mostly.length) changes.mostly = [...current.instrument, ...current.only];
  ask(changes);
}
