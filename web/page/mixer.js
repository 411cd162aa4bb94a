// Play, loop, slow, transpose and balance the parts of a split. The controls are built once, and show the settings.

import { el, setText, showPlaying } from "./dom.js";
import { loopControls } from "./loop.js";
import { coverageBar, coverageLegend } from "./match.js";
import { play, toggle } from "./player.js";
import { createSurface, placeRange } from "./surface.js";
import { ticks } from "./timeline.js";
import { clock, percentage, semitones } from "./words.js";

const GAINS = { min: -24, max: 12, step: 1 }; // decibels
const SPEEDS = { min: 0.25, max: 1.5, step: 0.05 };
const TRANSPOSITIONS = { min: -12, max: 12, step: 1 }; // semitones
const LEAST_LOWERED = 0.1; // decibels; less is not worth a mention

// Each control is { element, show }. `show` brings it up to date with the settings.

function slider(label, range, { read, write, describe }) {
  const input = el("input", { type: "range", ...range, "aria-label": label, oninput: () => write(input.valueAsNumber) });
  const text = el("span.time");
  function show() {
    input.value = read();
    input.ariaValueText = describe(read());
    setText(text, describe(read()));
  }
  return { element: [input, text], input, show };
}

// A row with a slider, and buttons for single steps, which are hard to make with a finger.
function steppedRow(name, range, [less, more], access) {
  const { element, input, show } = slider(name, range, access);
  function step(count) {
    input.stepUp(count);
    access.write(input.valueAsNumber);
  }
  return {
    element: el("li.setting", {},
      el("span.name", {}, name),
      el("button", { "aria-label": less, title: less, onclick: () => step(-1) }, "−"),
      el("button", { "aria-label": more, title: more, onclick: () => step(1) }, "+"),
      element),
    show,
  };
}

const speedRow = (settings) => steppedRow("Speed", SPEEDS, ["Slower", "Faster"], {
  read: () => settings.speed,
  write: (speed) => settings.set({ speed }),
  describe: percentage,
});

const keyRow = (settings) => steppedRow("Key", TRANSPOSITIONS, ["Lower", "Higher"], {
  read: () => settings.transpose,
  write: (transpose) => settings.set({ transpose }),
  describe: (transpose) => (transpose ? semitones(transpose) : "as recorded"),
});

function stripRow(settings, names, part) {
  const name = names[part];
  const flagButton = (flag, text) => el(`button.${flag}`, {
    "aria-label": `${text} ${name}`,
    onclick: () => settings.setStrip(name, { [flag]: !settings.strip(name)[flag] }),
  }, text);
  const mute = flagButton("mute", "Mute");
  const solo = flagButton("solo", "Solo");
  const fader = slider(`Level of ${name}`, GAINS, {
    read: () => settings.strip(name).gain,
    write: (gain) => settings.setStrip(name, { gain }),
    describe: (gain) => `${gain > 0 ? "+" : ""}${gain} dB`,
  });
  const isResidual = part === names.length - 1;
  const title = isResidual && "Everything that belongs to no other part";
  const element = el("li.strip", {}, el("span.name", { title }, name), mute, solo, fader.element);
  function show() {
    mute.ariaPressed = String(settings.strip(name).mute);
    solo.ariaPressed = String(settings.strip(name).solo);
    fader.show();
    element.classList.toggle("silent", !settings.levels(names)[part]);
  }
  return { element, show };
}

// Space should go on playing and pausing after a button was clicked, and not press that button again.
function leaveClickedButton({ target, detail }) {
  if (detail > 0) target.closest("button")?.blur();
}

// Return the mixer for the split that `parts`, a TrackParts, has now, with the controls for `saving` it.
export function createMixer(parts, saving) {
  const { track, settings, player, split } = parts;
  const { duration } = player;

  function loop(from, to) {
    settings.setLoop(from, to, duration);
    play(track, { from: settings.loop.from });
  }

  const playButton = el("button.round.primary", { onclick: () => toggle(track) });
  const elapsed = el("span.time");
  const surface = createSurface(track, "Position in the parts", loop);
  const unsplit = el("span.unsplit", { title: "Not split yet" });
  const waiting = el("em", { role: "status" });
  const invitation = el("em", {}, "Drag to loop a passage");
  const warning = el("p.hint.warning", { role: "status" });
  const reset = el("button.quiet", { onclick: () => settings.reset() }, "Reset the mixer");
  const looping = loopControls(settings, player);
  const strips = split.status.parts.map((_, part) => stripRow(settings, split.status.parts, part));
  const rows = [speedRow(settings), keyRow(settings), ...strips];

  function showTime() {
    showPlaying(playButton, !player.paused, "the parts");
    surface.showTime(player.currentTime);
    setText(elapsed, clock(Math.floor(player.currentTime)));
    setText(waiting, player.isWaitingForSplit ? "Not split this far yet…" : "");
    invitation.hidden = Boolean(settings.loop) || player.isWaitingForSplit;
    const isLowered = player.lowered >= LEAST_LOWERED;
    setText(warning, isLowered ? `Turned down by ${player.lowered.toFixed(1)} dB, so that it does not clip.` : "");
  }

  function show() {
    for (const control of [looping, saving, ...rows]) control.show();
    surface.showPassage(settings.loop);
    placeRange(unsplit, split.status.playable, split.status.length, split.status.length);
    reset.disabled = !player.changes;
    showTime();
  }

  const lane = el("div.lane", {}, unsplit, waiting, invitation, coverageBar(split.status, duration));
  const element = el("div.mixer", { onclick: leaveClickedButton },
    el("div.transport", {},
      playButton,
      elapsed,
      el("div.lanes", {}, lane, surface.element),
      el("div.ticks", { "aria-hidden": "true" }, ticks(duration))),
    coverageLegend(split.status),
    looping.element,
    el("ul", {}, rows.map((row) => row.element)),
    el("div.bar", {}, warning, reset),
    saving.element);
  const focus = () => surface.element.focus({ preventScroll: true });
  return { element, split, player, settings, loop, focus, show, showTime };
}
