// Mute, solo and balance the parts of a split, and save them.

import { address } from "./api.js";
import { el, showPlaying, toast } from "./dom.js";
import { PartsPlayer } from "./parts-player.js";
import { clock } from "./words.js";

// A strip holds one part's settings: { name, gain (dB), mute, solo }. Its controls change it, then call onChange.
function flagButton(strip, flag, text, onChange) {
  return el(`button.${flag}`, {
    "aria-pressed": "false",
    "aria-label": `${text} ${strip.name}`,
    onclick({ target }) {
      strip[flag] = !strip[flag];
      target.ariaPressed = String(strip[flag]);
      onChange();
    },
  }, text);
}

function stripRow(strip, shownName, onChange) {
  const level = el("span.time", {}, "0 dB");
  const fader = el("input", {
    type: "range", min: -24, max: 12, value: 0,
    "aria-label": `Level of ${strip.name}`,
    oninput() {
      strip.gain = fader.valueAsNumber;
      const sign = strip.gain > 0 ? "+" : "";
      level.textContent = `${sign}${strip.gain} dB`;
      fader.ariaValueText = level.textContent;
      onChange();
    },
  });
  return el("li.strip", {},
    el("span.name", { title: shownName }, shownName),
    flagButton(strip, "mute", "Mute", onChange),
    flagButton(strip, "solo", "Solo", onChange),
    fader,
    level);
}

// Show, under the position slider, which stretches the score covers and which of them are doubtful.
function coverageBar(split, duration) {
  const marks = (spans, kind, words) => spans.map(([start, end]) => {
    const mark = el(`span.${kind}`, { title: `${words} from ${clock(start)} to ${clock(end)}` });
    mark.style.left = `${(100 * start) / duration}%`;
    mark.style.width = `${(100 * (end - start)) / duration}%`;
    return mark;
  });
  return el("div.coverage", { "aria-hidden": "true" },
    marks(split.covered, "covered", "Follows the score"), marks(split.doubts, "doubtful", "Doubtful"));
}

export function createMixer(split) {
  const strips = split.parts.map((name) => ({ name, gain: 0, mute: false, solo: false }));
  const namesWith = (flag) => strips.filter((strip) => strip[flag]).map((strip) => strip.name);
  const player = new PartsPlayer(split, showTime, (error) => toast(error.message));
  const playButton = el("button.round.primary", { onclick: () => (player.playing ? player.pause() : player.play()) });
  const elapsed = el("span.time");
  const seek = el("input", {
    type: "range", max: player.duration, step: "any",
    "aria-label": "Position in the parts",
    oninput: () => player.seek(seek.valueAsNumber),
  });
  const saveStems = el("a.button", { href: `api/splits/${split.id}/stems`, download: true }, "Save the stems");
  const saveMix = el("a.button", { download: true }, "Save the mix");

  function showTime() {
    showPlaying(playButton, player.playing, "the parts");
    seek.value = player.time;
    elapsed.textContent = clock(Math.floor(player.time));
    seek.ariaValueText = elapsed.textContent;
  }

  function applySettings() {
    const mute = namesWith("mute");
    const solo = namesWith("solo");
    const isAudible = (strip) => !strip.mute && (strip.solo || !solo.length);
    player.setLevels(strips.map((strip) => (isAudible(strip) ? 10 ** (strip.gain / 20) : 0)));
    for (const strip of strips) strip.row.classList.toggle("silent", !isAudible(strip));
    const gain = strips.filter((strip) => strip.gain).map((strip) => `${strip.name}=${strip.gain}`);
    saveMix.href = address(`api/splits/${split.id}/mix`, { gain, mute, solo });
  }

  for (const strip of strips) {
    const isResidual = strip === strips.at(-1);
    strip.row = stripRow(strip, isResidual ? "everything else" : strip.name, applySettings);
  }
  applySettings();
  showTime();
  const element = el("div.mixer", {},
    el("div.seek", {},
      playButton,
      elapsed,
      el("div.position", {}, seek, split.covered.length > 0 && coverageBar(split, player.duration)),
      el("span.time", {}, clock(player.duration))),
    split.summary && el("p.hint.summary", {}, split.summary),
    el("ul", {}, strips.map((strip) => strip.row)));
  return { element, saveLinks: [saveStems, saveMix], close: () => player.close() };
}
