// Take a method and perhaps a score, watch the separation, then hand over to the mixer.

import { get, request } from "./api.js";
import { el, failure, fill, toast } from "./dom.js";
import { createMixer } from "./mixer.js";

const LARGEST_MB = 40;
const POLL_MS = 300;
const SCORE_SUFFIXES = ".mid,.midi,.kar,.xml,.musicxml,.mxl,.txt";
const SOURCE_COUNTS = [2, 3, 4, 5, 6, 7, 8];

// The server's table of separators, each as { method, label, options }. Until it has come, only the usual one.
let separators = [{ method: "auto", options: ["score"] }];

const deleteJob = (job) => request(`splits/${job.id}`, {}, { method: "DELETE" });

// Return the panel for one track. It keeps working while other tabs are shown, until it is closed.
// It calls `onAligned` after a split by a score, which may have told of instruments.
export function partsPanel(track, onAligned) {
  const element = el("div.parts");
  let job = null;
  let mixer = null;
  let attempt = 0; // raised by close(), so that a split in progress can tell that it was abandoned
  let chosen = 0; // of the separators
  let sources = SOURCE_COUNTS[0];
  const controls = el("div");
  controls.style.display = "contents";
  const methodPicker = el("select", {
    "aria-label": "Method",
    onchange() {
      chosen = methodPicker.selectedIndex;
      showControls();
    },
  });
  methodPicker.style.maxWidth = "100%";

  function close() {
    attempt += 1;
    mixer?.close();
    if (job) deleteJob(job).catch(() => {});
    job = null;
    mixer = null;
  }

  const separator = () => separators[chosen];
  const takes = (option) => separator().options.includes(option);

  function scoreControls() {
    const input = el("input.unseen", { type: "file", accept: SCORE_SUFFIXES, onchange: () => split(input.files[0]) });
    const useLinked = track.linked_score
      && el("button.primary", { onclick: () => split(null) }, `Split with ${track.linked_score}`);
    return [
      el("p", {}, `Drop this piece's score here: MIDI, MusicXML or UltraStar, up to ${LARGEST_MB} MB.`),
      el("div.pair", {}, useLinked, el("label.button", {}, "Choose a score", input)),
    ];
  }

  function controlsWithoutScore() {
    const counts = SOURCE_COUNTS.map((value) => el("option", { value, selected: value === sources }, `${value} sources`));
    const onchange = ({ target }) => (sources = Number(target.value));
    return el("div.pair", {},
      takes("sources") && el("select", { "aria-label": "Number of sources", onchange }, counts),
      el("button.primary", { onclick: () => split(null) }, "Split"));
  }

  function showMethods() {
    const options = separators.map(({ label }, value) => el("option", { value, selected: value === chosen }, label));
    fill(methodPicker, options).hidden = separators.length < 2;
  }

  function showControls() {
    fill(controls, takes("score") ? scoreControls() : controlsWithoutScore());
  }

  function askHowToSplit(...messages) {
    close();
    showMethods();
    showControls();
    fill(element, messages, el("div.drop", {},
      el("strong", {}, "Hear each instrument on its own"), controls, methodPicker));
  }

  async function loadSeparators() {
    separators = await get("separators");
    showMethods();
  }

  // Split by a score file. With null, use the track's linked score if the chosen separator needs one.
  async function split(file, { force = false, movement } = {}) {
    if (file?.size > LARGEST_MB * 1e6) {
      const error = new Error(`the score is larger than ${LARGEST_MB} MB; use one movement at a time`);
      return askHowToSplit(failure(error));
    }
    if (file && !takes("score")) chosen = 0; // a dropped score is meant to be used
    close();
    const thisAttempt = attempt;
    const isAbandoned = () => thisAttempt !== attempt;
    const stage = el("p", { role: "status" }, file ? "Sending the score" : "Starting");
    const meter = el("progress", { "aria-label": "Progress" });
    const cancel = el("button.quiet", { onclick: () => askHowToSplit() }, "Cancel");
    fill(element, el("div.drop", {}, stage, meter, cancel));
    try {
      const upload = { method: "POST", body: file };
      const options = { method: separator().method, sources: takes("sources") ? sources : null, force, movement };
      const response = await request(`tracks/${track.id}/splits`, { name: file?.name, ...options }, upload);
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
      if (!isAbandoned()) askHowToSplit(failure(error));
    }
  }

  function showFailure(status, file, movement) {
    const message = failure(new Error(status.error.replace(", or add `force=True`", "")));
    const splitAnyway = () => split(file, { force: true, movement });
    if (status.mismatch) message.append(el("button", { onclick: splitAnyway }, "Split anyway"));
    askHowToSplit(message);
  }

  function movementPicker(count, movement) {
    const numbers = Array.from({ length: count }, (_, index) => index + 1);
    const picker = el("select", {
      "aria-label": "Movement",
      onchange: () => split(null, { movement: Number(picker.value) || undefined }),
    }, el("option", { value: 0 }, "Whatever is played"), numbers.map((value) => el("option", { value }, `Movement ${value}`)));
    picker.value = movement ?? 0;
    return picker;
  }

  function showMixer(status, file, movement) {
    track.linked_score = file?.name ?? track.linked_score;
    mixer = createMixer(status);
    const madeWith = el("p.hint", {}, takes("score") ? track.linked_score : separator().label);
    const change = el("button.quiet", { onclick: () => askHowToSplit() }, takes("score") ? "Use another score" : "Split another way");
    const picker = status.movements > 1 && movementPicker(status.movements, movement);
    fill(element, mixer.element, el("div.bar", {}, madeWith, picker, change, mixer.saveLinks));
    if (takes("score")) onAligned();
  }

  askHowToSplit();
  if (separators.length < 2) loadSeparators().catch((error) => toast(error.message));
  return { element, close, split };
}
