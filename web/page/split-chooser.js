// Ask how to split a track: by the model, by a score, or by any other separator of the server's table.

import { get } from "./api.js";
import { choice, el, failure, fill } from "./dom.js";
import { LARGEST_SCORE_MB } from "./track-parts.js";

const SCORE_SUFFIXES = ".mid,.midi,.kar,.rmi,.xml,.musicxml,.mxl,.txt";
const SOURCE_COUNTS = Object.fromEntries([2, 3, 4, 5, 6, 7, 8].map((count) => [count, `${count} sources`]));

// Return the chooser for `parts`, a TrackParts. Its `splitWith` takes a score file.
export function splitChooser(parts) {
  let separators = []; // each is { method, label, options, models }
  let chosen = "0";
  let sources = "2";
  let model;
  const usualWays = el("div.pair");
  const otherWays = el("div.pair");
  const takes = (option) => separators[chosen]?.options.includes(option);
  const scoreOptions = () => (takes("score") ? { method: separators[chosen].method, model } : {});

  const splitWith = (file) => parts.startWithScore(file, scoreOptions());

  const scoreInput = el("input.unseen", {
    type: "file", accept: SCORE_SUFFIXES,
    async onchange() {
      if (scoreInput.files.length) await splitWith(scoreInput.files[0]);
      scoreInput.value = ""; // so that the same file can be chosen again after an edit
    },
  });

  function splitAsChosen() {
    parts.start({ method: separators[chosen].method, sources: takes("sources") ? sources : null, model });
  }

  function showOtherWays() {
    const { models } = separators[chosen];
    const labels = separators.map(({ label }) => label);
    const modelNames = Object.fromEntries(models.map((name) => [name, name]));
    model = models.length > 1 ? models[0] : undefined;
    fill(otherWays,
      choice("Method", labels, chosen, (index) => {
        chosen = index;
        showOtherWays();
      }),
      takes("sources") && choice("Number of sources", SOURCE_COUNTS, sources, (count) => (sources = count)),
      model && choice("Model", modelNames, model, (name) => (model = name)),
      takes("score") ? el("small", {}, "for the score above") : el("button", { onclick: splitAsChosen }, "Split"));
  }

  async function loadSeparators() {
    try {
      if (!separators.length) separators = await get("separators");
      showOtherWays();
    } catch (error) {
      fill(otherWays, failure(error, loadSeparators));
    }
  }

  function show() {
    const score = parts.track.linked_score;
    const byModel = { "data-key": "model", onclick: () => parts.start({ method: "model" }) };
    const byScore = { "data-key": "score", onclick: () => parts.start(scoreOptions()) };
    fill(usualWays,
      score && el("button.primary", byScore, `Split with ${score}`),
      el(score ? "button" : "button.primary", byModel, "Split into voice, drums and bass"));
  }

  const element = el("div.drop.chooser", {},
    el("strong", {}, "Mute a part, loop a passage, change the speed or the key"),
    usualWays,
    el("p", {}, "Or drop a score here, to get each of its parts: ",
      `MIDI, MusicXML or UltraStar, up to ${LARGEST_SCORE_MB} MB.`),
    el("label.button", {}, "Choose a score", scoreInput),
    el("details", { ontoggle: loadSeparators }, el("summary", {}, "Other ways to split"), otherWays));
  show();
  return { element, show, splitWith };
}
