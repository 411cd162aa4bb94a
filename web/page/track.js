// The chosen track: its timeline, and tabs for what can be done with it.

import { get, latestOnly, post } from "./api.js";
import { cover } from "./cover.js";
import { el, failure, fill, setText, showPlaying, toast, waiting } from "./dom.js";
import { partsPanel } from "./parts.js";
import { keyOf, nowPlaying, offerParts, toggle } from "./player.js";
import { drawPlaylist } from "./playlist.js";
import { drawSimilar, seedWithPlaylist } from "./similar.js";
import { FILTERS, PLAYLIST_SETTINGS, emit, events, go, linking, opening, state, watch } from "./state.js";
import { createSurface } from "./surface.js";
import { drawTimeline } from "./timeline.js";
import { byline, clock, descriptorTexts, title } from "./words.js";

const box = document.getElementById("track");
const TABS = { "": "Similar tracks", drift: "Playlist", parts: "Parts" };
const ORIGINS = { tag: " (from its tag)", correction: " (set by you)" };
const LARGE_COVER = 240; // pixels
const SHORTEST_PASSAGE = 2; // seconds
const latest = latestOnly();
const timelineBox = el("div");
const timelineHint = el("p.hint");
const tabs = el("nav.tabs", { "aria-label": "Views" });
const panel = el("div");
const listBox = el("div");
const playButton = el("button.round.primary.large", { onclick: () => toggle(track) });
const partsPanels = new Map(); // by the track's id; each goes on working while another track is open
let track;
let surface;

function parts() {
  const { id } = track;
  if (!partsPanels.has(id)) {
    partsPanels.set(id, partsPanel(track, { onAligned: () => showChanged(get(`tracks/${id}`)), onChange: showParts }));
  }
  return partsPanels.get(id);
}

const shownMixer = () => (track && state().tab === "parts" ? parts().mixer() : null);

// Under a mixer, the timeline's passage is the loop. Otherwise it is what similar tracks are found for.
function pickPassage(from, to) {
  if (shownMixer()) return shownMixer().loop(from, to);
  const start = Math.max(0, Math.min(from, track.duration - SHORTEST_PASSAGE));
  const end = Math.max(to, start + SHORTEST_PASSAGE);
  go({ from: start.toFixed(1), to: end.toFixed(1), tab: "" });
}

// Have the timeline and the player follow the mixer, if one is shown.
function showParts() {
  if (!track) return;
  const mixer = shownMixer();
  if (mixer) offerParts({ track, player: mixer.player });
  surface.showPassage(mixer ? mixer.settings.loop : state());
  const use = mixer ? "loop it" : "find others like it";
  setText(timelineHint, `Click to play from there. Drag over a passage to ${use}.`);
}

function followPlayer() {
  if (!track) return;
  const { id, key, time, playing } = nowPlaying();
  showPlaying(playButton, playing && key === keyOf(track), "this track");
  if (id === track.id) surface.showTime(time);
}

// Show the track as the server gives it after a change to its instruments.
async function showChanged(request) {
  try {
    const changed = await request;
    emit("corrected");
    partsPanels.get(changed.id)?.setTrack(changed);
    if (changed.id !== track?.id) return;
    track = changed;
    drawTimeline(timelineBox, track, correct, surface.element, timelineHint);
    drawTab();
  } catch (error) {
    toast(error.message);
  }
}

const correct = (changes) => showChanged(post(`tracks/${track.id}/corrections`, changes));

function tabLink(key, name) {
  const isCurrent = key === state().tab;
  return el("a", { ...linking({ tab: key }), "data-key": name, "aria-current": isCurrent && "page" }, name);
}

function tabContent(tab) {
  if (tab === "parts") return parts().open();
  if (tab === "drift") drawPlaylist(listBox, track);
  else drawSimilar(listBox, track);
  return listBox;
}

function drawTab() {
  if (String(track?.id) !== state().track) return;
  fill(tabs, Object.entries(TABS).map(([key, name]) => tabLink(key, name)));
  const content = tabContent(state().tab);
  if (panel.firstChild !== content) fill(panel, content);
  showParts();
}

const backLink = () => el("a.back", linking({ ...opening(""), tab: "" }), "← All tracks");

// Its tempo, key and energy. Those that were not measured say where they come from.
function paceLine() {
  const texts = descriptorTexts(track, (name) => ORIGINS[track.origins[name]] ?? "");
  return texts.length > 0 && el("small.pace", {}, texts.join(" · "));
}

function show(loaded, takeFocus) {
  track = loaded;
  partsPanels.get(track.id)?.setTrack(track);
  surface = createSurface(track, "Timeline", pickPassage);
  document.title = `${title(track)} · Timbrel`;
  const heading = el("h2", { tabindex: -1, title: track.path }, title(track));
  const details = [byline(track), track.year, clock(track.duration)].filter(Boolean).join(" · ");
  const header = el("header", {}, cover(track, LARGE_COVER), el("div.naming", {}, heading, el("small", {}, details), paceLine()), playButton);
  fill(box, backLink(), header, timelineBox, tabs, panel);
  followPlayer();
  drawTimeline(timelineBox, track, correct, surface.element, timelineHint);
  drawTab();
  if (takeFocus) heading.focus();
}

function load(takeFocus) {
  const id = state().track;
  offerParts(null);
  track = null;
  document.body.classList.toggle("has-track", Boolean(id));
  document.title = "Timbrel";
  fill(box, id && waiting("Loading the track…"));
  // This runs even without a track, so that an earlier load is no longer shown.
  latest(
    async () => (id ? get(`tracks/${encodeURIComponent(id)}`) : null),
    (loaded) => {
      if (loaded) show(loaded, takeFocus);
    },
    (error) => fill(box, backLink(), failure(error, () => load(true))),
  );
}

function acceptDrops() {
  const highlight = (event, active) => {
    event.preventDefault(); // or the browser would leave the page for the file
    box.classList.toggle("dropping", active && Boolean(track));
  };
  addEventListener("dragover", (event) => highlight(event, event.dataTransfer.types.includes("Files")));
  addEventListener("dragleave", (event) => highlight(event, false));
  addEventListener("drop", (event) => {
    highlight(event, false);
    const [file] = event.dataTransfer.files;
    if (!file) return;
    if (/\.(m3u8?|pls|xspf)$/i.test(file.name)) return seedWithPlaylist(file);
    if (!track) return toast("choose the track first, then drop its score");
    go({ tab: "parts" });
    parts().splitWith(file);
  });
}

export function startTrack() {
  let started = false;
  watch(["track"], () => load(started));
  started = true;
  watch(["tab", "from", "to", "scope", "also", "variation", ...FILTERS, ...PLAYLIST_SETTINGS], drawTab);
  events.addEventListener("playing", followPlayer);
  acceptDrops();
}
