// Tracks that sound like the chosen one, a passage of it, its album, its folder or a playlist.

import { request } from "./api.js";
import { el, fill, toast } from "./dom.js";
import { seededList } from "./seeded-list.js";
import { go, opening, state } from "./state.js";
import { clock } from "./words.js";

const MOST_SEEDS = 500; // they must fit into an address
const useWhole = el("button.quiet", { onclick: () => go({ from: "", to: "" }) }, "Use the whole track");
const settings = el("div");
const list = seededList(settings);

export async function seedWithPlaylist(file) {
  try {
    const response = await request("m3u", {}, { method: "POST", body: file });
    const { ids, ambiguous, notice: leftOut } = await response.json();
    if (!ids.length && !ambiguous.length) return toast(`${file.name} lists no track of the library; check its paths`);
    if (leftOut) toast(`${file.name}: ${leftOut}`);
    if (!ids.length) return;
    const step = Math.ceil(ids.length / MOST_SEEDS);
    const [first, ...others] = ids.filter((_, place) => place % step === 0);
    go({ ...opening(first), also: others, tab: "" });
  } catch (error) {
    toast(error.message);
  }
}

// Load the list for `track`, and return its element.
export function similarTo(track) {
  const { from, to } = state();
  const heading = to ? `Like ${clock(from)} to ${clock(to)}` : ["Like ", list.seedControl()];
  fill(settings, to && useWhole);
  list.load(`tracks/${track.id}/similar`, to ? { from, to, scope: "", also: [] } : {}, heading);
  return list.element;
}
