// A picture of the matching tracks by their instruments. A tile's area is its number of tracks, and a click asks for it.

import { toggleName } from "./chips.js";
import { el, fill } from "./dom.js";
import { pacePlot, startPacePlot } from "./pace-plot.js";
import { seedWithPlaylist } from "./similar.js";
import { FILTERS, NO_FILTERS, events, go, isFiltered, linking, state, wantedNames, watch } from "./state.js";
import { TRUST, counted, tinted } from "./words.js";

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

const byTracks = (one, other) => other.tracks - one.tracks;
const trackSum = (groups) => groups.reduce((sum, { tracks }) => sum + tracks, 0);

function askFor(name) {
  if (name === "drums") go({ drums: "true" });
  else toggleName(name);
}

function tile({ name, tracks, trust }, members) {
  const label = `${name}, ${counted(tracks, "track")}`;
  const whole = el("button.whole", { "aria-label": label, "data-key": name, onclick: () => askFor(name) },
    el("strong", {}, name), el("span", {}, tracks.toLocaleString()));
  const parts = members.slice(0, SHOWN_MEMBERS).map((member) =>
    el("button", { "data-key": member.name, onclick: () => askFor(member.name) }, `${member.name} ${member.tracks}`));
  const element = el(`div.tile.${trust}`, { title: `${label}. Detections are ${TRUST[trust]}.` },
    whole, el("div.members", {}, parts));
  element.style.flexGrow = tracks;
  return tinted(element, name);
}

function picture(instruments) {
  const asked = [...wantedNames(), state().drums === "true" && "drums"];
  const open = instruments.filter(({ name, tracks }) => tracks && !asked.includes(name)).toSorted(byTracks);
  // The members of a family that was asked for get tiles of their own.
  const remaining = open.filter(({ family }) => !family || asked.includes(family));
  const total = trackSum(remaining);
  const rows = [];
  while (remaining.length) {
    const groups = remaining.splice(0, TILES_IN_ROWS[rows.length] ?? TILES_IN_ROWS.at(-1));
    if (trackSum(remaining) < SLIGHTEST_ROW * total) groups.push(...remaining.splice(0, MOST_TILES_IN_ROW - groups.length));
    const tiles = groups.map((group) => tile(group, open.filter(({ family }) => family === group.name)));
    const row = el("div.tiles", {}, tiles);
    row.style.flexGrow = trackSum(groups);
    row.classList.toggle("slight", trackSum(groups) < SLIGHTEST_ROW * total);
    rows.push(row);
  }
  return rows.length > 0 && el("div.treemap", {}, rows);
}

function questions() {
  const links = Object.entries(QUESTIONS).map(([text, changes]) =>
    el("a.button", linking({ ...NO_FILTERS, q: "", view: "", ...changes }), text));
  const input = el("input.unseen", {
    type: "file", accept: ".m3u,.m3u8,.pls,.xspf",
    onchange: () => seedWithPlaylist(input.files[0]),
  });
  return el("div.questions", {}, links, el("label.button", {}, input, "More like a playlist…"));
}

function draw({ detail: instruments }) {
  const isWhole = !isFiltered() && !state().q;
  const tiles = picture(instruments);
  const heading = el("h2", {}, isWhole ? "What plays in your collection" : "What else plays in these tracks");
  const hint = el("p.hint", {}, tiles ? "Click to narrow down. Hatched names are often wrong." : "Nothing was heard.");
  fill(box, el("div.bar", {}, heading, hint), tiles, pacePlot, questions());
}

export function startOverview() {
  events.addEventListener("counted", draw);
  startPacePlot();
  // A phone has room for the picture or for an answer.
  watch(["q", "view", ...FILTERS], ({ q, view }) => {
    document.body.classList.toggle("is-asking", Boolean(q || view) || isFiltered());
  });
}
