// Read words such as "piano", "no drums" or "calm" as filters: offer them, or on Enter answer with them.

import { get, latestOnly } from "./api.js";
import { DECLARED_FILTERS } from "./api/declared.js";
import { el, fill, focusResults } from "./dom.js";
import { withDrumsSwitched } from "./question.js";
import { FILTERS, WANTED, events, filters, go, question, state, watch } from "./state.js";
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
const latest = latestOnly();
let answered; // the last phrase that was applied, and the question that it led to

// The changes that a phrase means. The instruments that it asks for take the place of those that were asked for.
function changesFor(phrase) {
  const current = state();
  const named = Object.values(phrase.filters).flat();
  const asksAnew = WANTED.some((filter) => filter in phrase.filters);
  const changes = { q: phrase.q };
  for (const filter of [...WANTED, "without"]) {
    const kept = asksAnew && filter !== "without" ? [] : current[filter].filter((name) => !named.includes(name));
    changes[filter] = [...kept, ...(phrase.filters[filter] ?? [])];
  }
  if (asksAnew) Object.assign(changes, { match: "", min_share: "" });
  if (named.includes("drums") || (asksAnew && current.drums === "true" && phrase.filters.only)) changes.drums = "";
  for (const name of Object.keys(phrase.pace).filter((each) => /^(min|max)_/.test(each))) {
    Object.assign(changes, { [`min_${name.slice(4)}`]: "", [`max_${name.slice(4)}`]: "" });
  }
  return withDrumsSwitched({ ...changes, ...phrase.pace });
}

function describe(phrase) {
  const parts = Object.entries(phrase.filters).map(([filter, names]) => {
    const [start, joint] = WORDINGS[filter];
    return `${start} ${names.join(joint)}`;
  });
  const pace = Object.entries(phrase.pace).map(([name, value]) => `${LABELS[name].toLowerCase()} ${[value].flat().join(" or ")}`);
  return [[phrase.q && `for “${phrase.q}”`, ...parts].filter(Boolean).join(" "), ...pace].filter(Boolean).join(", ");
}

// Count what the list would show after these changes.
async function countAfter(changes) {
  const { match, ...query } = { ...question(), ...changes };
  if (state().view !== "passages") {
    const { total } = await get("tracks", { ...query, limit: 1 });
    return { total, text: counted(total, "track") };
  }
  const { total, complete } = await get("page/passage-counts", { ...query, min_length: state().min_length });
  return { total, text: (complete ? "" : "At least ") + counted(total, "passage") };
}

const readPhrase = (q) => (q.trim() ? get("phrase", { q, always: true }) : null);

function apply(typed, phrase) {
  go(changesFor(phrase), { replace: true });
  answered = { typed, phrase, question: JSON.stringify(question()) };
  load();
}

function offer(typed, phrase, count) {
  function accept() {
    apply(typed, phrase);
    focusResults();
  }
  return ["By sound: ", el("button.primary", { "data-key": "offer", onclick: accept }, `${count} ${describe(phrase)}`)];
}

async function content() {
  if (answered?.question === JSON.stringify(question())) return `“${answered.typed}” was read as: ${describe(answered.phrase)}.`;
  const typed = state().q;
  const phrase = await readPhrase(typed);
  const count = phrase && await countAfter(changesFor(phrase));
  return count?.total ? offer(typed, phrase, count.text) : null;
}

function show(shown) {
  fill(box, shown);
  box.hidden = !shown;
}

const load = () => latest(content, show, () => show(null));

// If no tag or name has the typed words, go by sound. The list itself tells of any failure.
export async function answerWords(searchBox) {
  const typed = searchBox.value;
  const loading = [readPhrase(typed), get("tracks", { q: typed, ...filters(), limit: 1 })];
  const [phrase, byWords] = await Promise.all(loading).catch(() => []);
  if (phrase && !byWords.total && searchBox.value === typed) apply(typed, phrase);
}

export function startPhrase() {
  watch(["q", "view", "min_length", ...FILTERS], load);
  events.addEventListener("changed", load);
}
