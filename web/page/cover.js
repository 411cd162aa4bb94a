// A track's cover art. Until it has loaded, or if there is none, the colours of its instruments stand in.

import { address } from "./api.js";
import { el } from "./dom.js";
import { tinted } from "./words.js";

const SMALL_COVER = 96; // pixels

export function cover(track, size = SMALL_COVER) {
  const src = address(`api/tracks/${track.id}/cover`, { size });
  const image = el("img", { loading: "lazy", src, alt: "", onerror: () => image.remove() });
  const names = [...track.instruments, "drums"];
  const frame = tinted(el("div.cover", {}, image), names[0]);
  return tinted(frame, names.at(track.drums ? -1 : -2), "--other-hue");
}
