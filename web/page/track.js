// The chosen track: its timeline, and tabs for what can be done with it.

import { get, latestOnly, post } from "./api.js";
import { el, failure, fill, notice, showPlaying, toast, waiting } from "./dom.js";
import { partsPanel } from "./parts.js";
import { nowPlaying, toggle } from "./player.js";
import { drawDrift, drawSimilar } from "./similar.js";
import { events, go, linking, state, tell, watch } from "./state.js";
import { drawTimeline } from "./timeline.js";
import { byline, clock, title } from "./words.js";

const box = document.getElementById("track");
const TABS = { "": "Similar tracks", drift: "Playlist", parts: "Parts" };
const latest = latestOnly();
const [lanes, tabs, panel] = [el("div"), el("nav.tabs", { "aria-label": "Views" }), el("div")];
const button = el("button.round.primary.large", { onclick: () => toggle(track) });
let track, parts;

function showButton() {
  const { id, playing } = nowPlaying();
  if (track) showPlaying(button, playing && id === track.id, "this track");
}

async function correct(changes) {
  try {
    const corrected = await post(`tracks/${track.id}/corrections`, changes);
    tell("corrected");
    if (corrected.id !== track?.id) return;
    drawTimeline(lanes, (track = corrected), correct);
    drawTab();
  } catch (error) {
    toast(error.message);
  }
}

function drawTab() {
  if (String(track?.id) !== state().track) return;
  const { tab } = state();
  fill(tabs, Object.entries(TABS).map(([key, name]) => el("a", { ...linking({ tab: key }), "data-key": name, "aria-current": key === tab && "page" }, name)));
  const content = tab === "parts" ? parts.element : el("div");
  if (tab !== "parts") (tab === "drift" ? drawDrift : drawSimilar)(content, track);
  if (panel.firstChild !== content) fill(panel, content);
}

const back = () => el("a.back", linking({ track: "", from: "", to: "", tab: "" }), "← All tracks");

function show(loaded, focus) {
  [track, parts] = [loaded, partsPanel(loaded)];
  document.title = `${title(track)} · Timbrel`;
  const heading = el("h2", { tabindex: -1, title: track.path }, title(track));
  const facts = [byline(track), track.year, clock(track.duration)].filter(Boolean).join(" · ");
  fill(box, back(), el("header", {}, button, el("div.naming", {}, heading, el("small", {}, facts))), lanes, tabs, panel);
  showButton();
  drawTimeline(lanes, track, correct);
  drawTab();
  if (focus) heading.focus();
}

function load(focus) {
  const id = state().track;
  parts?.close();
  track = parts = null;
  document.body.classList.toggle("has-track", Boolean(id));
  document.title = "Timbrel";
  const invitation = notice("Choose a track", "See where its drums and instruments play, find others that sound like it, or split it into parts.");
  fill(box, id ? waiting("Loading the track…") : invitation);
  latest(async () => id && get(`tracks/${encodeURIComponent(id)}`), (loaded) => loaded && show(loaded, focus),
    (error) => fill(box, back(), failure(error, () => load(true))));
}

function acceptDrops() {
  const over = (event, active) => {
    event.preventDefault(); // or the browser would leave the page for the file
    box.classList.toggle("dropping", active && Boolean(track));
  };
  addEventListener("dragover", (event) => over(event, event.dataTransfer.types.includes("Files")));
  addEventListener("dragleave", (event) => over(event, false));
  addEventListener("drop", (event) => {
    over(event, false);
    const [file] = event.dataTransfer.files;
    if (!file) return;
    if (!track) return toast("choose the track first, then drop its score");
    go({ tab: "parts" });
    parts.split(file);
  });
}

export function startTrack() {
  let started = false;
  watch(["track"], () => load(started));
  started = true;
  watch(["tab", "from", "to", "instrument", "without", "drums"], drawTab);
  events.addEventListener("playing", showButton);
  acceptDrops();
}
