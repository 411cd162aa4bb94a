// Play a split as its settings say. The parts are mixed before they are stretched, so they cannot drift apart.
//
// Short blocks are made ahead and queued on the audio clock; an AudioWorklet would not run over plain HTTP.
// A change takes back the blocks that have not begun, and makes them again.

import { StemSamples } from "./stem-samples.js";
import { Stretcher } from "./stretcher.js";

const HOPS_PER_BLOCK = 4; // about 0.09 s
const BLOCKS_AT_ONCE = 4; // more would hold up a fader that is being dragged
const QUEUED_SECONDS = 1.5;
const FETCHED_SECONDS = 5;
const LEAD_SECONDS = 0.06; // a block that starts sooner than this can be neither queued nor taken back in time
const RAMP_SAMPLES = 64;

const clamp = (value, lowest, highest) => Math.min(Math.max(value, lowest), highest);

// Scale a block in place, going from `gain` to the largest gain up to `most` at which it does not clip. Return that.
function keepFromClipping(channels, gain, most) {
  let peak = 0;
  for (const samples of channels) {
    for (const value of samples) peak = Math.max(peak, Math.abs(value));
  }
  const safe = Math.min(most, 1 / peak);
  for (const samples of channels) {
    for (let index = 0; index < samples.length; index++) {
      samples[index] *= safe + (gain - safe) * Math.max(0, 1 - index / RAMP_SAMPLES);
    }
  }
  return safe;
}

function cancel({ source }) {
  source.onended = null;
  source.stop();
}

// The player bar drives it as it does an <audio> element. It sends "timeupdate" whenever there is news to show.
export class PartsPlayer extends EventTarget {
  paused = true;
  #owner;
  #samples;
  #stretcher;
  #context = null;
  #output;
  #volume = 1;
  #isFetching = false;
  #loop = null; // the last one that was followed
  #mostGain = 1; // lowered by each peak that would clip, until the mix is changed
  // What the next block starts from: its `time` in the track, the stretcher's last `frame`, and the last `gain`.
  // After a change it `isFading`, since the last frames still hold the old mix.
  #next = { time: 0, frame: null, gain: 1 };
  #blocks = []; // those queued: { source, start, end } on the audio clock, their `speed`, and the #next they came `from`

  // `owner` is the TrackParts whose split and settings are played.
  constructor(owner) {
    super();
    this.#owner = owner;
    this.remix();
  }

  get #status() {
    return this.#owner.split.status;
  }

  get #settings() {
    return this.#owner.settings;
  }

  get duration() {
    return this.#status.length / this.#status.rate;
  }

  get currentTime() {
    const now = this.#context?.currentTime;
    const block = this.#blocks.find(({ end }) => end > now);
    if (!block) return Math.min(this.#next.time, this.duration);
    return Math.min(this.#advanced(block.from.time, Math.max(0, now - block.start) * block.speed), this.duration);
  }

  set currentTime(time) {
    this.#takeBack();
    this.#next = { ...this.#next, time: this.#advanced(time, 0) };
    for (const block of this.#blocks) Object.assign(block, { from: this.#next, speed: 0 }); // show the new time at once
    this.#work();
  }

  set volume(factor) {
    this.#volume = factor;
    if (this.#context) this.#output.gain.value = factor;
  }

  // The decibels by which the mix is turned down, so that it does not clip.
  get lowered() {
    return -20 * Math.log10(this.#mostGain);
  }

  get isWaitingForSplit() {
    if (this.paused || this.#blocks.length) return false;
    const missing = this.#samples.firstMissing(this.#rangeAt(this.#next.time));
    return missing !== undefined && !this.#samples.isSplit(missing);
  }

  // How the sound differs from the recording, in words.
  get changes() {
    return this.#settings.describe(this.#status.parts);
  }

  async play() {
    if (!this.paused) return;
    if (!this.#context) this.#open();
    if (this.#next.time >= this.duration) this.#next.time = this.#loop?.from ?? 0;
    this.paused = false;
    this.#work();
    await this.#context.resume();
  }

  pause() {
    this.#next = { time: this.currentTime, frame: null, gain: this.#mostGain };
    this.#blocks.splice(0).forEach(cancel);
    this.paused = true;
    this.#context?.suspend();
    this.#work();
  }

  // Give up the sound card and the samples, until the next play().
  release() {
    const context = this.#context;
    this.pause();
    this.#context = null;
    this.#samples = null;
    context?.close();
  }

  // Follow a change of the settings. A new loop is entered at once.
  remix() {
    this.#takeBack();
    this.#mostGain = 1;
    const { loop } = this.#settings;
    const isOutside = loop && (this.#next.time < loop.from || this.#next.time >= loop.to);
    const time = loop !== this.#loop && isOutside ? loop.from : this.#next.time;
    this.#next = { ...this.#next, time, isFading: true };
    this.#loop = loop;
    this.#work();
  }

  // Follow a split that has grown, or been replaced.
  followSplit() {
    if (this.#context && this.#samples.split !== this.#owner.split) {
      this.#samples = new StemSamples(this.#owner.split);
      this.#takeBack();
    }
    this.#work();
  }

  #open() {
    // At the recording's own rate, its samples pass unchanged.
    this.#context = new AudioContext({ sampleRate: clamp(this.#status.rate, 8000, 96000) });
    this.#output = new GainNode(this.#context, { gain: this.#volume });
    this.#output.connect(this.#context.destination);
    this.#stretcher = new Stretcher(this.#context.sampleRate);
    this.#samples = new StemSamples(this.#owner.split);
  }

  // The time in the track that comes `seconds` of it after `time`, going round the loop.
  #advanced(time, seconds) {
    const { loop } = this.#settings;
    if (!loop || time + seconds < loop.to) return time + seconds;
    return time < loop.to ? loop.from + (time + seconds - loop.to) : loop.from;
  }

  // The recording's samples to one sample of the output.
  get #step() {
    return (2 ** (this.#settings.transpose / 12) * this.#status.rate) / this.#context.sampleRate;
  }

  // The samples that the frames from `time` to `endTime` are made of.
  #rangeAt(time, endTime = time) {
    const { rate } = this.#status;
    const reach = this.#stretcher.reach(this.#step);
    return [Math.round(time * rate) - reach, Math.round(endTime * rate) + reach];
  }

  get #earliestStart() {
    return this.#context.currentTime + this.#context.baseLatency + LEAD_SECONDS;
  }

  #takeBack() {
    while (this.#blocks.length && this.#blocks.at(-1).start > this.#earliestStart) {
      const block = this.#blocks.pop();
      cancel(block);
      this.#next = block.from;
    }
  }

  // Runs after each block, chunk and change. Timers would be slowed down in a hidden tab.
  #work() {
    if (!this.paused) {
      for (let count = 0; count < BLOCKS_AT_ONCE && this.#needsBlock(); count++) this.#queueBlock();
      if (!this.#blocks.length && this.#isAtEnd()) return this.pause();
      this.#fetchAhead();
    }
    this.dispatchEvent(new Event("timeupdate"));
  }

  // The last frames reach beyond the end, so that the sound before it is whole.
  #isAtEnd() {
    const frameSeconds = this.#stretcher.size / this.#context.sampleRate;
    return this.#next.time >= this.duration + frameSeconds * this.#settings.speed;
  }

  #needsBlock() {
    const queuedUntil = this.#blocks.at(-1)?.end ?? 0;
    if (queuedUntil > this.#context.currentTime + QUEUED_SECONDS || this.#isAtEnd()) return false;
    return this.#frameTimes().every((time) => this.#samples.firstMissing(this.#rangeAt(time)) === undefined);
  }

  // The times in the track of the next block's frames, and last that of the block after it.
  #frameTimes() {
    const hopSeconds = (this.#settings.speed * this.#stretcher.hop) / this.#context.sampleRate;
    const { rate } = this.#status;
    const times = [Math.round(this.#next.time * rate) / rate]; // from halfway between samples, frames would jitter
    while (times.length <= HOPS_PER_BLOCK) times.push(this.#advanced(times.at(-1), hopSeconds));
    return times;
  }

  #queueBlock() {
    const { speed, transpose } = this.#settings;
    const { hop } = this.#stretcher;
    const levels = this.#settings.levels(this.#status.parts);
    const times = this.#frameTimes();
    const channels = [new Float32Array(HOPS_PER_BLOCK * hop), new Float32Array(HOPS_PER_BLOCK * hop)];
    let { frame } = this.#next;
    for (let number = 0; number < HOPS_PER_BLOCK; number++) {
      const mix = this.#samples.mix(...this.#rangeAt(times[number]), levels);
      frame = this.#stretcher.nextFrame(frame, mix, this.#step, speed !== 1 || transpose !== 0);
      frame.output.forEach((samples, channel) => channels[channel].set(samples, number * hop));
    }
    const gain = keepFromClipping(channels, this.#next.gain, this.#mostGain);
    if (!this.#next.isFading) this.#mostGain = gain;
    this.#blocks.push({ ...this.#start(channels), speed, from: this.#next });
    this.#next = { time: times.at(-1), frame, gain };
  }

  // Play [left, right] straight after the last block, or if that has run out, as soon as possible.
  #start(channels) {
    const { sampleRate, currentTime } = this.#context;
    const buffer = new AudioBuffer({ numberOfChannels: 2, length: channels[0].length, sampleRate });
    channels.forEach((samples, channel) => buffer.copyToChannel(samples, channel));
    const queuedUntil = this.#blocks.at(-1)?.end ?? 0;
    const wantedStart = queuedUntil > currentTime ? queuedUntil : this.#earliestStart;
    const start = Math.round(wantedStart * sampleRate) / sampleRate; // on a whole sample, blocks join without a click
    const source = new AudioBufferSourceNode(this.#context, { buffer });
    source.onended = () => {
      this.#blocks = this.#blocks.filter((block) => block.source !== source);
      this.#work();
    };
    source.connect(this.#output);
    source.start(start);
    return { source, start, end: start + buffer.duration };
  }

  // The ranges of samples that will be played next, in that order.
  #rangesAhead() {
    const { loop, speed } = this.#settings;
    const { time } = this.#next;
    const seconds = FETCHED_SECONDS * speed;
    if (!loop || time + seconds < loop.to) return [this.#rangeAt(time, time + seconds)];
    return [this.#rangeAt(time, loop.to), this.#rangeAt(loop.from, Math.min(loop.to, loop.from + seconds))];
  }

  async #fetchAhead() {
    const samples = this.#samples;
    const ranges = this.#rangesAhead();
    const missing = ranges.map((range) => samples.firstMissing(range)).find((number) => number !== undefined);
    if (this.#isFetching || missing === undefined || !samples.isSplit(missing)) return;
    this.#isFetching = true;
    try {
      await this.#owner.withSplit(() => this.#samples?.split === samples.split && samples.fetch(missing, ranges));
    } catch (error) {
      if (samples === this.#samples) {
        this.pause();
        this.dispatchEvent(new ErrorEvent("error", { message: error.message }));
      }
    }
    this.#isFetching = false;
    this.#work();
  }
}
