// Play a track's parts in step. All come in one answer, a few seconds at a time, and share the audio clock.

import { request } from "./api.js";
import { emit, events } from "./state.js";

const CHUNK_SAMPLES = 1 << 16;
const AHEAD_SECONDS = 5;
const LEAD_SECONDS = 0.08;
const FADE_SECONDS = 0.015;
const WAIT_MS = 100;

const clamp = (value, lowest, highest) => Math.min(Math.max(value, lowest), highest);

export class PartsPlayer {
  #context;
  #gains;
  // The playback in progress: its scheduled `sources`, and its `origin`, the audio clock's time at sample 0.
  #run = null;
  #position = 0; // seconds; where playback paused, or where this run began

  constructor(split, onChange, onError) {
    this.split = split;
    this.onChange = onChange;
    this.onError = onError;
    this.duration = split.length / split.rate;
    // At the recording's own rate, chunks join without a click.
    this.#context = new AudioContext({ sampleRate: clamp(split.rate, 8000, 96000) });
    this.#gains = split.parts.map(() => new GainNode(this.#context));
    for (const gain of this.#gains) gain.connect(this.#context.destination);
    events.addEventListener("sounding", this.#pauseForOtherPlayer);
  }

  #pauseForOtherPlayer = ({ detail }) => {
    if (detail !== this) this.pause();
  };

  get playing() {
    return this.#run !== null;
  }

  get time() {
    const origin = this.#run?.origin;
    if (origin === undefined) return this.#position;
    return clamp(this.#context.currentTime - origin, this.#position, this.duration);
  }

  setLevels(factors) {
    factors.forEach((factor, part) => {
      this.#gains[part].gain.setTargetAtTime(factor, this.#context.currentTime, FADE_SECONDS);
    });
  }

  play(from = this.time < this.duration ? this.time : 0) {
    this.pause();
    this.#position = from;
    const run = { sources: new Set() };
    this.#run = run;
    emit("sounding", this);
    this.#stream(run, Math.round(from * this.split.rate)).catch((error) => {
      this.pause();
      this.onError(error);
    });
    this.onChange();
  }

  pause() {
    this.#position = this.time;
    for (const source of this.#run?.sources ?? []) source.stop();
    this.#run = null;
    this.onChange();
  }

  seek(time) {
    if (this.playing) return this.play(time);
    this.#position = time;
    this.onChange();
  }

  close() {
    this.pause();
    events.removeEventListener("sounding", this.#pauseForOtherPlayer);
    this.#context.close();
  }

  async #stream(run, first) {
    const { id, rate, length } = this.split;
    await this.#context.resume();
    while (run === this.#run && this.time < this.duration) {
      const needsChunk = first < length && first / rate < this.time + AHEAD_SECONDS;
      if (needsChunk) {
        const response = await request(`splits/${id}/samples`, { first, count: CHUNK_SAMPLES });
        const samples = new Float32Array(await response.arrayBuffer());
        if (run === this.#run) first += this.#schedule(run, first, samples);
      } else if (run.origin === undefined) {
        break; // the run began at the very end
      } else {
        await new Promise((resolve) => setTimeout(resolve, WAIT_MS));
      }
      this.onChange();
    }
    if (run === this.#run) this.pause();
  }

  // Queue `samples`, shaped (parts, 2, count), to play from sample `first`. Return the count.
  #schedule(run, first, samples) {
    const context = this.#context;
    const rate = this.split.rate;
    const count = samples.length / 2 / this.#gains.length;
    // The first chunk sets the clock, and one that comes late moves it on, for all parts alike.
    const isOnTime = run.origin !== undefined && run.origin + first / rate > context.currentTime;
    if (!isOnTime) run.origin = Math.ceil((context.currentTime + LEAD_SECONDS) * rate - first) / rate;
    this.#gains.forEach((gain, part) => {
      const buffer = new AudioBuffer({ numberOfChannels: 2, length: count, sampleRate: rate });
      for (const channel of [0, 1]) {
        const offset = (2 * part + channel) * count;
        buffer.copyToChannel(samples.subarray(offset, offset + count), channel);
      }
      const source = new AudioBufferSourceNode(context, { buffer });
      source.onended = () => run.sources.delete(source);
      source.connect(gain);
      source.start(run.origin + first / rate);
      run.sources.add(source);
    });
    return count;
  }
}
