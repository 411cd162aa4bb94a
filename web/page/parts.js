// Take a score, watch the separation, then hand over to the mixer.

import { get, request } from "./api.js";
import { el, failure, fill } from "./dom.js";
import { createMixer } from "./mixer.js";

const LARGEST_MB = 40;
const POLL_MS = 300;
const SCORE_SUFFIXES = ".mid,.midi,.kar,.xml,.musicxml,.mxl,.txt";

const deleteJob = (job) => request(`splits/${job.id}`, {}, { method: "DELETE" });

// Return the panel for one track. It keeps working while other tabs are shown, until it is closed.
export function partsPanel(track) {
  const element = el("div.parts");
  let job = null;
  let mixer = null;
  let attempt = 0; // raised by close(), so that a split in progress can tell that it was abandoned

  function close() {
    attempt += 1;
    mixer?.close();
    if (job) deleteJob(job).catch(() => {});
    job = null;
    mixer = null;
  }

  function askForScore(...messages) {
    close();
    const input = el("input.unseen", { type: "file", accept: SCORE_SUFFIXES, onchange: () => split(input.files[0]) });
    const useLinked = track.linked_score
      && el("button.primary", { onclick: () => split(null) }, `Split with ${track.linked_score}`);
    fill(element, messages, el("div.drop", {},
      el("strong", {}, "Hear each instrument on its own"),
      el("p", {}, `Drop this piece's score here: MIDI, MusicXML or UltraStar, up to ${LARGEST_MB} MB.`),
      el("div.pair", {}, useLinked, el("label.button", {}, "Choose a score", input))));
  }

  // Split by a score file, or with null, by the track's linked score.
  async function split(file, { force = false, movement } = {}) {
    if (file?.size > LARGEST_MB * 1e6) {
      const error = new Error(`the score is larger than ${LARGEST_MB} MB; use one movement at a time`);
      return askForScore(failure(error));
    }
    close();
    const thisAttempt = attempt;
    const isAbandoned = () => thisAttempt !== attempt;
    const stage = el("p", { role: "status" }, "Sending the score");
    const meter = el("progress", { "aria-label": "Progress" });
    const cancel = el("button.quiet", { onclick: () => askForScore() }, "Cancel");
    fill(element, el("div.drop", {}, stage, meter, cancel));
    try {
      const upload = { method: "POST", body: file };
      const response = await request(`tracks/${track.id}/splits`, { name: file?.name, force, movement }, upload);
      let status = await response.json();
      if (isAbandoned()) return deleteJob(status);
      job = status;
      while (status.state === "working") {
        stage.textContent = status.stage;
        if (status.fraction) meter.value = status.fraction;
        else meter.removeAttribute("value");
        await new Promise((resolve) => setTimeout(resolve, POLL_MS));
        if (isAbandoned()) return;
        status = await get(`splits/${status.id}`);
      }
      if (isAbandoned()) return;
      if (status.state === "failed") showFailure(status, file, movement);
      else showMixer(status, file, movement);
    } catch (error) {
      if (!isAbandoned()) askForScore(failure(error));
    }
  }

  function showFailure(status, file, movement) {
    const message = failure(new Error(status.error.replace(", or add --force", "")));
    const splitAnyway = () => split(file, { force: true, movement });
    if (status.mismatch) message.append(el("button", { onclick: splitAnyway }, "Split anyway"));
    askForScore(message);
  }

  function movementPicker(count, chosen) {
    const numbers = Array.from({ length: count }, (_, index) => index + 1);
    const picker = el("select", {
      "aria-label": "Movement",
      onchange: () => split(null, { movement: Number(picker.value) || undefined }),
    }, el("option", { value: 0 }, "Whatever is played"), numbers.map((value) => el("option", { value }, `Movement ${value}`)));
    picker.value = chosen ?? 0;
    return picker;
  }

  function showMixer(status, file, movement) {
    track.linked_score = file?.name ?? track.linked_score;
    mixer = createMixer(status);
    const scoreName = el("p.hint", {}, track.linked_score);
    const changeScore = el("button.quiet", { onclick: () => askForScore() }, "Use another score");
    const picker = status.movements > 1 && movementPicker(status.movements, movement);
    fill(element, mixer.element, el("div.bar", {}, scoreName, picker, changeScore, mixer.saveLinks));
  }

  askForScore();
  return { element, close, split };
}
