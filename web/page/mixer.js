// Mute, solo and balance the parts of a split, and save them.

import { address } from "./api.js";
import { el, showPlaying, toast } from "./dom.js";
import { PartsPlayer } from "./parts-player.js";
import { clock } from "./words.js";

export function mixer(split) {
  const strips = split.parts.map((name) => ({ name, gain: 0, mute: false, solo: false }));
  const named = (flag) => strips.filter((strip) => strip[flag]).map((strip) => strip.name);
  const player = new PartsPlayer(split, showTime, (error) => toast(error.message));
  const button = el("button.round.primary", { onclick: () => (player.playing ? player.pause() : player.play()) });
  const elapsed = el("span.time");
  const seek = el("input", { type: "range", max: player.duration, step: "any", "aria-label": "Position in the parts", oninput: () => player.seek(seek.valueAsNumber) });
  const saveMix = el("a.button", { download: true }, "Save the mix");

  function showTime() {
    showPlaying(button, player.playing, "the parts");
    seek.value = player.time;
    seek.ariaValueText = elapsed.textContent = clock(Math.floor(player.time));
  }

  function apply() {
    const heard = (strip) => !strip.mute && (strip.solo || !named("solo").length);
    player.setLevels(strips.map((strip) => (heard(strip) ? 10 ** (strip.gain / 20) : 0)));
    for (const strip of strips) strip.row.classList.toggle("silent", !heard(strip));
    const gain = strips.filter((strip) => strip.gain).map((strip) => `${strip.name}=${strip.gain}`);
    saveMix.href = address(`api/splits/${split.id}/mix`, { gain, mute: named("mute"), solo: named("solo") });
  }

  for (const strip of strips) {
    const flag = (name, text) => el(`button.${name}`, { "aria-pressed": "false", "aria-label": `${text} ${strip.name}`, onclick({ target }) {
      target.ariaPressed = String((strip[name] = !strip[name]));
      apply();
    } }, text);
    const level = el("span.time", {}, "0 dB");
    const fader = el("input", { type: "range", min: -24, max: 12, value: 0, "aria-label": `Level of ${strip.name}`, oninput() {
      strip.gain = fader.valueAsNumber;
      fader.ariaValueText = level.textContent = `${strip.gain > 0 ? "+" : ""}${strip.gain} dB`;
      apply();
    } });
    const shown = strip === strips.at(-1) ? "everything else" : strip.name;
    strip.row = el("li.strip", {}, el("span.name", { title: shown }, shown), flag("mute", "Mute"), flag("solo", "Solo"), fader, level);
  }
  apply();
  showTime();
  const saveStems = el("a.button", { href: `api/splits/${split.id}/stems`, download: true }, "Save the stems");
  const element = el("div.mixer", {},
    el("div.seek", {}, button, elapsed, seek, el("span.time", {}, clock(player.duration))),
    el("ul", {}, strips.map((strip) => strip.row)));
  return { element, saving: [saveStems, saveMix], close: () => player.close() };
}
