// Play a track's parts in step. All come in one answer, a few seconds at a time, and share the audio clock.

import { request } from "./api.js";
import { events, tell } from "./state.js";

const CHUNK_SAMPLES = 1 << 16;
const AHEAD_SECONDS = 5;
const LEAD_SECONDS = 0.08;

export class PartsPlayer {
  #context; #gains; #run = null; #paused = 0;

  constructor(split, onChange, onError) {
    Object.assign(this, { split, onChange, onError, duration: split.length / split.rate });
    // At the recording's own rate, chunks join without a click.
    this.#context = new AudioContext({ sampleRate: Math.min(Math.max(split.rate, 8000), 96000) });
    this.#gains = split.parts.map(() => new GainNode(this.#context));
    for (const gain of this.#gains) gain.connect(this.#context.destination);
    events.addEventListener("sounding", this.#giveWay);
  }

  #giveWay = ({ detail }) => detail !== this && this.pause();

  get playing() { return this.#run !== null; }

  get time() {
    const origin = this.#run?.origin;
    return origin === undefined ? this.#paused : Math.min(this.duration, Math.max(this.#paused, this.#context.currentTime - origin));
  }

  setLevels(factors) {
    factors.forEach((factor, part) => this.#gains[part].gain.setTargetAtTime(factor, this.#context.currentTime, 0.015));
  }

  play(from = this.time < this.duration ? this.time : 0) {
    this.pause();
    this.#paused = from;
    const run = (this.#run = { sources: new Set() });
    tell("sounding", this);
    this.#stream(run, Math.round(from * this.split.rate)).catch((error) => {
      this.pause();
      this.onError(error);
    });
    this.onChange();
  }

  pause() {
    this.#paused = this.time;
    for (const source of this.#run?.sources ?? []) source.stop();
    this.#run = null;
    this.onChange();
  }

  seek(time) {
    if (this.playing) return this.play(time);
    this.#paused = time;
    this.onChange();
  }

  close() {
    this.pause();
    events.removeEventListener("sounding", this.#giveWay);
    this.#context.close();
  }

  async #stream(run, first) {
    const { id, rate, length } = this.split;
    await this.#context.resume();
    while (run === this.#run && this.time < this.duration) {
      if (first < length && first / rate < this.time + AHEAD_SECONDS) {
        const data = await (await request(`splits/${id}/samples`, { first, count: CHUNK_SAMPLES })).arrayBuffer();
        if (run === this.#run) first += this.#schedule(run, first, new Float32Array(data));
      } else if (run.origin === undefined) break;
      else await new Promise((resolve) => setTimeout(resolve, 100));
      this.onChange();
    }
    if (run === this.#run) this.pause();
  }

  #schedule(run, first, samples) {
    const [context, rate] = [this.#context, this.split.rate];
    const count = samples.length / 2 / this.#gains.length;
    // A chunk that comes late moves the clock on, for all parts alike.
    if (!(run.origin + first / rate > context.currentTime)) run.origin = Math.ceil((context.currentTime + LEAD_SECONDS) * rate - first) / rate;
    this.#gains.forEach((gain, part) => {
      const buffer = new AudioBuffer({ numberOfChannels: 2, length: count, sampleRate: rate });
      for (const side of [0, 1]) buffer.copyToChannel(samples.subarray((2 * part + side) * count, (2 * part + side + 1) * count), side);
      const source = new AudioBufferSourceNode(context, { buffer });
      source.onended = () => run.sources.delete(source);
      source.connect(gain);
      source.start(run.origin + first / rate);
      run.sources.add(source);
    });
    return count;
  }
}
