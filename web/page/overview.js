// A picture of the matching tracks by their instruments. A tile's area is its number of tracks, and a click asks for it.

import { get, latestOnly } from "./api.js";
import { el, failure, fill } from "./dom.js";
import { pacePlot, startPacePlot } from "./pace-plot.js";
import { narrowTo } from "./question.js";
import { seedWithPlaylist } from "./similar.js";
import { FILTERS, NO_FILTERS, events, isFiltered, linking, question, state, watch } from "./state.js";
import { TRUST, counted, families, tinted } from "./words.js";

const box = document.getElementById("overview");
const TILES_IN_ROWS = [2, 3, 4]; // the largest tiles come first; the last number holds for the remaining rows
const MOST_TILES_IN_ROW = 5;
const SLIGHTEST_ROW = 0.05; // of all tracks; a row with less would look larger than it is
const SHOWN_MEMBERS = 4;
const QUESTIONS = {
  "Solo piano": { only: ["piano"] },
  "Any brass or woodwinds": { any: ["brass", "woodwinds"] },
  "Drum breaks": { only: ["drums"], view: "passages" },
  "Voice alone": { only: ["voice"], view: "passages" },
};

const latest = latestOnly();
const questionBox = questions();
let shown;

const byTracks = (one, other) => other.tracks - one.tracks;
const trackSum = (groups) => groups.reduce((sum, { tracks }) => sum + tracks, 0);

// A tile is about to go, and on a phone the whole picture.
function askFor(name) {
  narrowTo(name);
  document.getElementById("results").focus();
}

// A member's button is shown whole or not at all.
const memberFitter = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const room = target.getBoundingClientRect();
    for (const button of target.children) {
      const { right, bottom } = button.getBoundingClientRect();
      button.style.visibility = right > room.right + 1 || bottom > room.bottom + 1 ? "hidden" : "";
    }
  }
});

// `noun` is what was counted, and `plus` marks numbers that may be too low.
function tile({ name, tracks, trust }, members, { noun, plus }) {
  const label = `${name}, ${plus && "at least "}${counted(tracks, noun)}`;
  const whole = el("button.whole", { "aria-label": label, "data-key": name, onclick: () => askFor(name) },
    el("strong", {}, name), el("span", {}, tracks.toLocaleString(), plus));
  const parts = members.slice(0, SHOWN_MEMBERS).map((member) =>
    el("button", { "data-key": member.name, onclick: () => askFor(member.name) }, `${member.name} ${member.tracks}${plus}`));
  const memberBox = el("div.members", {}, parts);
  const element = el(`div.tile.${trust}`, { title: `${label}. Detections are ${TRUST[trust]}.` }, whole, memberBox);
  element.style.flexGrow = tracks;
  element.style.setProperty("--letters", name.length);
  memberFitter.observe(memberBox);
  return tinted(element, name);
}

// The names that every listed track is known to have.
function requiredNames() {
  const { instrument, only, mostly, any, drums } = state();
  const names = [...instrument, ...only, ...mostly, ...(any.length === 1 ? any : []), drums === "true" && "drums"];
  return [...names, ...names.map((name) => families.get(name))];
}

// Under "only", asking for a family would allow its other members too, and so list more than was counted.
const wouldWiden = (name) => state().only.length > 0 && [...families.values()].includes(name);

function picture(counts) {
  const passedOver = (name) => requiredNames().includes(name) || wouldWiden(name);
  const open = counts.instruments.filter(({ name, tracks }) => tracks && !passedOver(name)).toSorted(byTracks);
  // The members of a family that has no tile get tiles of their own.
  const remaining = open.filter(({ family }) => !open.some(({ name }) => name === family));
  const total = trackSum(remaining);
  const rows = [];
  while (remaining.length) {
    const groups = remaining.splice(0, TILES_IN_ROWS[rows.length] ?? TILES_IN_ROWS.at(-1));
    if (trackSum(remaining) < SLIGHTEST_ROW * total) groups.push(...remaining.splice(0, MOST_TILES_IN_ROW - groups.length));
    const tiles = groups.map((group) => tile(group, open.filter(({ family }) => family === group.name), counts));
    const row = el("div.tiles", {}, tiles);
    row.style.flexGrow = trackSum(groups);
    row.classList.toggle("slight", trackSum(groups) < SLIGHTEST_ROW * total);
    rows.push(row);
  }
  return rows.length > 0 && el("div.treemap", {}, rows);
}

function questions() {
  const links = Object.entries(QUESTIONS).map(([text, changes]) =>
    el("a.button", linking({ ...NO_FILTERS, q: "", view: "", fill: "", ...changes }), text));
  for (const link of links) link.addEventListener("click", () => document.getElementById("results").focus());
  const input = el("input.unseen", {
    type: "file", accept: ".m3u,.m3u8,.pls,.xspf",
    async onchange() {
      await seedWithPlaylist(input.files[0]);
      input.value = ""; // or the same file could not be chosen again
    },
  });
  return el("div.questions", {}, links, el("label.button", {}, input, "More like a playlist…"));
}

function headingText(noun) {
  if (!isFiltered() && !state().q) return "What plays in your collection";
  return state().fill && noun === "track" ? "What else plays in all that matches" : `What else plays in these ${noun}s`;
}

function draw(counts) {
  const drawn = JSON.stringify([counts, question(), headingText(counts.noun)]);
  if (drawn === shown) return;
  shown = drawn;
  memberFitter.disconnect();
  const tiles = picture(counts);
  const hint = el("p.hint", {}, tiles ? "Click to narrow down. Hatched names are often wrong." : "Nothing else was heard.");
  fill(box, el("div.bar", {}, el("h2", {}, headingText(counts.noun)), hint), tiles, pacePlot, questionBox);
}

// Count each name within the list itself, so that a tile's number is what a click on it lists.
async function count() {
  const { view, min_length } = state();
  if (view !== "passages") return { instruments: await get("instruments", question()), noun: "track", plus: "" };
  const [names, passages] = await Promise.all([get("instruments"), get("page/passage-counts", { ...question(), min_length })]);
  const byName = new Map(Object.entries(passages.instruments));
  const instruments = names.map((each) => ({ ...each, tracks: byName.get(each.name) ?? 0 }));
  return { instruments, noun: "passage", plus: passages.complete ? "" : "+" };
}

function load() {
  latest(count, draw, (error) => {
    shown = null;
    fill(box, failure(error, load), questionBox);
  });
}

export function startOverview() {
  startPacePlot();
  watch(["q", "view", "min_length", "fill", ...FILTERS], ({ q, view }) => {
    document.body.classList.toggle("is-asking", Boolean(q || view) || isFiltered()); // a phone then shows just the answer
    load();
  });
  events.addEventListener("changed", load);
}
