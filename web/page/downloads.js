// Save lists and passages. Each is fetched before it is saved, so that a failure is told and never saved as a file.

import { getBlob, jsonBody } from "./api.js";
import { el, sentence, toast } from "./dom.js";
import { emit } from "./state.js";
import { clock, counted, title } from "./words.js";

const KEPT_MS = 600_000; // for which a file stays in the page, in case the browser asks where to save it
const PLAYLIST_NAME = "timbrel.m3u8";

export function saveBlob(blob, name) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
}

// Make a button that runs `save`, one run at a time.
export function saveButton(selector, properties, text, save) {
  const button = el(selector, { ...properties, onclick }, text);
  async function onclick({ detail: clicks }) {
    if (button.ariaBusy || clicks > 1) return;
    button.ariaBusy = "true";
    try {
      await save();
    } catch (error) {
      toast(`Nothing was saved. ${sentence(error.message)}.`);
    }
    button.ariaBusy = null;
  }
  return button;
}

// Save these very tracks or passages.
export async function saveTracks(tracks) {
  if (!tracks.length) throw new Error("the list is empty");
  const shown = tracks.map(({ id, from, to }) => (to === undefined ? { id } : { id, passage: [from, to] }));
  const { headers, blob } = await getBlob("page/m3u", {}, jsonBody(shown));
  saveBlob(blob, PLAYLIST_NAME);
  const leftOut = Number(headers.get("Timbrel-Left-Out"));
  if (!leftOut) return;
  toast(`Saved without ${counted(leftOut, "track")} that the library no longer has.`);
  emit("changed");
}

// Save the whole of a list that is longer than what the page shows of it.
export async function saveAll(route, query) {
  const { blob } = await getBlob(route, { ...query, limit: 0, format: "m3u" });
  saveBlob(blob, PLAYLIST_NAME);
}

export async function savePassage(track) {
  const { blob } = await getBlob(`tracks/${track.id}/audio`, { from: track.from, to: track.to, convert: true });
  saveBlob(blob, `${title(track)} ${clock(track.from).replaceAll(":", ".")}.wav`);
}
