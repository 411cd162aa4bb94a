// Offer the filters that were typed as words, such as "piano", "no drums" or "calm".

import { get, latestOnly } from "./api.js";
import { DECLARED_FILTERS } from "./api/declared.js";
import { el, fill } from "./dom.js";
import { FILTERS, filters, go, state, watch } from "./state.js";
import { counted } from "./words.js";

const box = document.getElementById("phrase");
const WORDINGS = {
  instrument: ["with", " and "],
  any: ["with", " or "],
  only: ["with only", " and "],
  mostly: ["mostly", " and "],
  without: ["without", " or "],
};
const LABELS = Object.fromEntries(DECLARED_FILTERS.map(({ name, label }) => [name, label]));
const DRUMS_SWITCH = { instrument: "true", without: "false" };
const latest = latestOnly();

function apply(phrase) {
  const changes = { q: phrase.q, ...phrase.pace };
  for (const [filter, names] of Object.entries(phrase.filters)) {
    const isSwitched = filter in DRUMS_SWITCH && names.includes("drums");
    if (isSwitched) changes.drums = DRUMS_SWITCH[filter];
    changes[filter] = [...new Set([...state()[filter], ...names.filter((name) => !isSwitched || name !== "drums")])];
  }
  go(changes);
}

function describe(phrase) {
  const parts = Object.entries(phrase.filters).map(([filter, names]) => {
    const [start, joint] = WORDINGS[filter];
    return `${start} ${names.join(joint)}`;
  });
  const pace = Object.entries(phrase.pace).map(([name, value]) => `${LABELS[name].toLowerCase()} ${[value].flat().join(" or ")}`);
  const start = [counted(phrase.total, "track"), phrase.q && `for “${phrase.q}”`, ...parts].filter(Boolean).join(" ");
  return [start, ...pace].join(", ");
}

function show(phrase) {
  box.hidden = !phrase;
  fill(box, phrase && ["By sound: ", el("button.primary", { onclick: () => apply(phrase) }, describe(phrase))]);
}

export function startPhrase() {
  watch(["q", ...FILTERS], ({ q }) => {
    latest(async () => (q.trim() ? get("phrase", { q, ...filters() }) : null), show, () => show(null));
  });
}
