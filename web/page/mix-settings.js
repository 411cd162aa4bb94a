// A track's balance, loop, speed and key. The player, the controls and Save all read them here.

import { recall, remember } from "./remembered.js";
import { exactClock, percentage, semitones } from "./words.js";

const PLAIN_STRIP = { gain: 0, mute: false, solo: false }; // the gain is in decibels
const SHORTEST_LOOP = 0.5; // seconds

// Sends "change". Strips go by the part's name, so a balance outlasts the split that it was set on.
export class MixSettings extends EventTarget {
  #track;
  #strips;

  constructor(track) {
    super();
    this.#track = track;
    this.#take(recall("mix", track) ?? {});
  }

  #take({ strips = [], loop = null, speed = 1, transpose = 0 }) {
    this.#strips = new Map(strips);
    this.loop = loop; // { from, to } in seconds, or null
    this.speed = speed;
    this.transpose = transpose;
  }

  #announce() {
    const { loop, speed, transpose } = this;
    remember("mix", this.#track, { strips: [...this.#strips], loop, speed, transpose });
    this.dispatchEvent(new Event("change"));
  }

  // Change `speed` or `transpose`, or end the loop with `loop: null`.
  set(changes) {
    Object.assign(this, changes);
    this.#announce();
  }

  // Loop between two times, kept inside a track of `duration` and to tenths of a second, as they are shown.
  setLoop(from, to, duration) {
    const tenths = (seconds) => Math.round(10 * seconds) / 10;
    const start = Math.max(0, tenths(Math.min(from, duration - SHORTEST_LOOP)));
    const end = Math.min(duration, tenths(Math.max(to, start + SHORTEST_LOOP)));
    this.set({ loop: { from: start, to: end } });
  }

  strip(name) {
    return this.#strips.get(name) ?? PLAIN_STRIP;
  }

  setStrip(name, changes) {
    this.#strips.set(name, { ...this.strip(name), ...changes });
    this.#announce();
  }

  reset() {
    this.#take({});
    this.#announce();
  }

  // Each part's amplitude factor; 0 for one that is not heard.
  levels(parts) {
    const strips = parts.map((name) => this.strip(name));
    const hasSolo = strips.some(({ solo }) => solo);
    return strips.map(({ gain, mute, solo }) => (mute || (hasSolo && !solo) ? 0 : 10 ** (gain / 20)));
  }

  // The parameters of the route that saves the mix.
  query(parts) {
    const namesWith = (setting) => parts.filter((name) => this.strip(name)[setting]);
    const gain = namesWith("gain").map((name) => `${name}=${this.strip(name).gain}`);
    const { loop, speed, transpose } = this;
    return { gain, mute: namesWith("mute"), solo: namesWith("solo"), ...loop, speed, transpose };
  }

  // Say how the mix differs from the recording; "" if it does not.
  describe(parts) {
    const levels = this.levels(parts);
    const heard = parts.filter((_, part) => levels[part]);
    const silent = parts.filter((_, part) => !levels[part]);
    const phrases = [];
    if (!heard.length) phrases.push("every part muted");
    else if (heard.length < silent.length) phrases.push(`only ${heard.join(", ")}`);
    else if (silent.length) phrases.push(`without ${silent.join(", ")}`);
    if (heard.some((name) => this.strip(name).gain)) phrases.push("rebalanced");
    if (this.loop) phrases.push(`${exactClock(this.loop.from)} to ${exactClock(this.loop.to)}`);
    if (this.speed !== 1) phrases.push(`${percentage(this.speed)} speed`);
    if (this.transpose) phrases.push(semitones(this.transpose));
    return phrases.join(" · ");
  }
}
