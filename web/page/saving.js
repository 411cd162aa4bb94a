// Save the mix as it is heard, or the stems, and say what became of it.

import { getBlob } from "./api.js";
import { choice, el, sentence, setText, toast } from "./dom.js";
import { saveBlob } from "./downloads.js";
import { title } from "./words.js";

const FORMATS = { flac: "FLAC", mp3: "MP3", wav: "WAV" };
const REPEATS = { 1: "once", 2: "twice", 4: "4 times", 8: "8 times", 16: "16 times" };

function fileName(headers) {
  const [, encoded] = headers.get("Content-Disposition").split("UTF-8''");
  return decodeURIComponent(encoded);
}

// Return the controls for `parts`, a TrackParts. They outlast its splits, since saving may have to split again.
export function saveControls(parts) {
  const { settings } = parts;
  let format = "flac";
  let repeat = "1";
  const outcome = el("p.hint.outcome", { role: "status" });
  const heard = el("p.hint.heard");
  const repeats = choice("Times that the loop is saved", REPEATS, repeat, (chosen) => (repeat = chosen));

  // The file is fetched, and not linked to, so that a refusal and the loss of level can be told.
  async function saveMix() {
    const query = { ...settings.query(parts.split.status.parts), format, repeat: settings.loop && repeat };
    setText(outcome, "Making the mix…");
    const { headers, blob } = await parts.withSplit(() => getBlob(`splits/${parts.split.status.id}/mix`, query));
    saveBlob(blob, fileName(headers));
    const lowered = Number(headers.get("Timbrel-Lowered"));
    const loss = lowered ? `, turned down by ${Math.max(lowered, 0.1).toFixed(1)} dB so that it does not clip` : "";
    return `Saved ${fileName(headers)}${loss}.`;
  }

  // They can take gigabytes, so the browser downloads them itself, once nothing is left to go wrong.
  async function saveStems() {
    setText(outcome, "The stems are saved as soon as the whole track is split…");
    const { id } = await parts.whole();
    el("a", { href: `api/splits/${id}/stems`, download: true }).click();
    return `The stems of ${title(parts.track)} are among your downloads.`;
  }

  function saveButton(text, save) {
    const button = el("button", { onclick }, text);
    async function onclick() {
      if (button.ariaBusy) return;
      button.ariaBusy = "true";
      outcome.classList.remove("failed");
      try {
        setText(outcome, await save());
      } catch (error) {
        setText(outcome, `Nothing was saved. ${sentence(error.message)}.`);
        outcome.classList.add("failed");
      }
      button.ariaBusy = null;
      if (!outcome.isConnected) toast(outcome.textContent);
    }
    return button;
  }

  return {
    element: el("div.saving", {},
      el("div.pair", {},
        saveButton("Save the mix", saveMix),
        choice("Format of the mix", FORMATS, format, (chosen) => (format = chosen)),
        repeats,
        saveButton("Save the stems", saveStems)),
      heard,
      outcome),
    show() {
      repeats.hidden = !settings.loop;
      const changes = settings.describe(parts.split.status.parts);
      setText(heard, changes && `The mix is saved as you hear it: ${changes}.`);
    },
  };
}
