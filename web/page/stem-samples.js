// The samples of a split's stems: fetched a chunk at a time, kept for loops, and mixed.

import { getBlob } from "./api.js";

const CHUNK_SAMPLES = 1 << 16;
const KEPT_BYTES = 100e6; // about 70 seconds of four stems

export class StemSamples {
  #chunks = new Map(); // by number, oldest first; each is shaped (parts, 2, n)

  constructor(split) {
    this.split = split;
  }

  // Return the number of the first chunk that the samples from `first` to `last` lack, if any.
  firstMissing([first, last]) {
    return this.#numbers(first, last).find((number) => !this.#chunks.has(number));
  }

  isSplit(number) {
    const { playable, length } = this.split.status;
    return Math.min((number + 1) * CHUNK_SAMPLES, length) <= playable;
  }

  // Fetch a chunk, and make room for it among those outside the `wanted` ranges of samples.
  async fetch(number, wanted) {
    const query = { first: number * CHUNK_SAMPLES, count: CHUNK_SAMPLES };
    const { blob } = await getBlob(`splits/${this.split.status.id}/samples`, query);
    const chunk = new Float32Array(await blob.arrayBuffer());
    this.#chunks.set(number, chunk);
    const needed = wanted.flatMap(([first, last]) => this.#numbers(first, last));
    for (const old of this.#chunks.keys()) {
      if (this.#chunks.size * chunk.byteLength <= KEPT_BYTES) break;
      if (!needed.includes(old)) this.#chunks.delete(old);
    }
  }

  // Return [left, right] from `first` to `last`, with each part times its level. Beyond the track there is silence.
  mix(first, last, levels) {
    const channels = [new Float32Array(last - first), new Float32Array(last - first)];
    for (const number of this.#numbers(first, last)) {
      const chunk = this.#chunks.get(number);
      const count = chunk.length / (2 * levels.length);
      const origin = number * CHUNK_SAMPLES;
      const start = Math.max(first, origin);
      const end = Math.min(last, origin + count);
      levels.forEach((level, part) => {
        if (!level) return;
        channels.forEach((sum, channel) => {
          const offset = (2 * part + channel) * count - origin;
          for (let sample = start; sample < end; sample++) sum[sample - first] += level * chunk[offset + sample];
        });
      });
    }
    return channels;
  }

  #numbers(first, last) {
    const lowest = Math.floor(Math.max(first, 0) / CHUNK_SAMPLES);
    const beyond = Math.ceil(Math.min(last, this.split.status.length) / CHUNK_SAMPLES);
    return Array.from({ length: Math.max(0, beyond - lowest) }, (_, index) => lowest + index);
  }
}
