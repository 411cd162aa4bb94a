// The chosen track: its timeline, and tabs for what can be done with it.

import { get, latestOnly } from "./api.js";
import { correct as storeCorrection } from "./corrections.js";
import { cover } from "./cover.js";
import { el, failure, fill, notice, setText, showPlaying, toast, waiting } from "./dom.js";
import { partsPanel } from "./parts.js";
import { keyOf, nowPlaying, offerParts, toggle } from "./player.js";
import { playlistFrom } from "./playlist.js";
import { seedWithPlaylist, similarTo } from "./similar.js";
import { FILTERS, PLAYLIST_SETTINGS, emit, events, go, linking, opening, state, watch } from "./state.js";
import { createSurface } from "./surface.js";
import { drawTimeline } from "./timeline.js";
import { byline, clock, descriptorTexts, goneText, title } from "./words.js";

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
const naming = el("div.naming");
const heading = el("h2", { tabindex: -1 });
const playButton = el("button.round.primary.large", { onclick: () => toggle(track) });
const partsPanels = new Map(); // by the track's id; each goes on working while another track is open
let track;
let surface;
let isCorrecting = false;

function parts() {
  const { id } = track;
  if (!partsPanels.has(id)) {
    partsPanels.set(id, partsPanel(track, { onAligned: () => emit("changed"), onChange: showParts }));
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
  const similarPassage = state().tab ? null : state(); // the other tabs do not go by it
  surface.showPassage(mixer ? mixer.settings.loop : similarPassage);
  const use = mixer ? "loop it" : "find others like it";
  setText(timelineHint, `Click to play from there. Drag over a passage to ${use}.`);
}

function followPlayer() {
  if (!track) return;
  const { id, key, time, playing } = nowPlaying();
  showPlaying(playButton, playing && key === keyOf(track), "this track");
  if (id === track.id) surface.showTime(time);
}

// Show the open track as the server now gives it.
function showChanged(changed) {
  if (JSON.stringify(changed) !== JSON.stringify(track)) {
    track = changed;
    partsPanels.get(track.id)?.setTrack(track);
    drawTrack();
  }
  drawTab();
}

function followLibrary({ detail }) {
  const id = state().track;
  if (!id) return;
  const isAtHand = String(detail?.track.id) === id;
  latest(
    async () => (isAtHand ? detail.track : get(`tracks/${encodeURIComponent(id)}`)),
    (loaded) => (track ? showChanged(loaded) : show(loaded, false)),
    (error) => error.status === 404 && showGone(),
  );
}

async function correct(changes) {
  if (isCorrecting) return;
  isCorrecting = true;
  await storeCorrection(track.id, changes).catch((error) => toast(error.message));
  isCorrecting = false;
}

function tabLink(key, name) {
  const isCurrent = key === state().tab;
  return el("a", { ...linking({ tab: key }), "data-key": name, "aria-current": isCurrent && "page" }, name);
}

function tabContent(tab) {
  if (tab === "parts") return parts().open();
  return tab === "drift" ? playlistFrom(track) : similarTo(track);
}

function drawTab() {
  if (String(track?.id) !== state().track) return;
  fill(tabs, Object.entries(TABS).map(([key, name]) => tabLink(key, name)));
  fill(panel, tabContent(state().tab));
  showParts();
}

const backLink = () => el("a.back", linking({ ...opening(""), tab: "" }), "← All tracks");

// Its tempo, key and energy. Those that were not measured say where they come from.
function paceLine() {
  const texts = descriptorTexts(track, (name) => ORIGINS[track.origins[name]] ?? "");
  return texts.length > 0 && el("small.pace", {}, texts.join(" · "));
}

function drawTrack() {
  const details = [byline(track), track.year, clock(track.duration)].filter(Boolean).join(" · ");
  document.title = `${title(track)} · Timbrel`;
  setText(heading, title(track));
  heading.title = track.path;
  fill(naming, heading, el("small", {}, details), paceLine());
  drawTimeline(timelineBox, track, correct, surface.element, timelineHint);
}

function show(loaded, takeFocus) {
  track = loaded;
  partsPanels.get(track.id)?.setTrack(track);
  surface = createSurface(track, "Timeline", pickPassage);
  fill(box, backLink(), el("header", {}, cover(track, LARGE_COVER), naming, playButton), timelineBox, tabs, panel);
  followPlayer();
  drawTrack();
  drawTab();
  if (takeFocus) heading.focus();
}

function showGone() {
  offerParts(null);
  track = null;
  fill(box, backLink(), notice(goneText(state().track), "Its file was deleted, or has moved out of the library's folders."));
}

// When the track is closed, the focus goes back to its row.
function focusRowOf(id) {
  const results = document.getElementById("results");
  (results.querySelector(`.row[data-id="${id}"] a`) ?? results).focus({ preventScroll: true });
}

function load(takeFocus) {
  const id = state().track;
  const closed = !id && box.contains(document.activeElement) && (track?.id ?? "none");
  offerParts(null);
  track = null;
  document.body.classList.toggle("has-track", Boolean(id));
  document.title = "Timbrel";
  fill(box, id && waiting("Loading the track…"));
  if (closed) focusRowOf(closed);
  function fail(error) {
    if (error.status !== 404) return fill(box, backLink(), failure(error, () => load(true)));
    showGone();
    if (takeFocus) emit("changed"); // a list still had it
  }
  // This runs even without a track, so that an earlier load is no longer shown.
  latest(async () => (id ? get(`tracks/${encodeURIComponent(id)}`) : null), (loaded) => loaded && show(loaded, takeFocus), fail);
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
  events.addEventListener("changed", followLibrary);
  acceptDrops();
}
