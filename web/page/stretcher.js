// Change speed and pitch apart: a phase vocoder whose bins are locked to the nearest peak (after Laroche and Dolson).
//
// The caller takes frames from anywhere in the recording, and they are overlapped one hop apart. How far it moves
// between frames sets the speed, and how densely a frame is sampled sets the pitch. A jump is cross-faded.

import { fourierTransform } from "./fft.js";

const FRAME_SECONDS = 0.09; // long enough to resolve the partials of a bass
const HOPS_PER_FRAME = 4;
const WINDOW_SUM = 1.5; // of squared Hann windows at that overlap
const INTERPOLATION_MARGIN = 3; // samples

// Read `count` values of `samples`, `step` apart from the index `first`, on a Catmull-Rom spline.
function resampled(samples, first, step, count) {
  const values = new Float32Array(count);
  for (let index = 0; index < count; index++) {
    const place = first + index * step;
    const whole = Math.floor(place);
    const fraction = place - whole;
    const before = samples[whole - 1];
    const here = samples[whole];
    const next = samples[whole + 1];
    const after = samples[whole + 2];
    const cubic = 3 * (here - next) + after - before;
    const square = 2 * before - 5 * here + 4 * next - after;
    values[index] = here + 0.5 * fraction * (next - before + fraction * (square + fraction * cubic));
  }
  return values;
}

// A spectrum is that of left + i·right, so a frequency has two bins: its own, and its mirror image at size - bin.

function peakBins({ real, imaginary }) {
  const size = real.length;
  const power = new Float32Array(size / 2);
  for (let bin = 1; bin < size / 2; bin++) {
    power[bin] = real[bin] ** 2 + imaginary[bin] ** 2 + real[size - bin] ** 2 + imaginary[size - bin] ** 2;
  }
  const peaks = [];
  for (let bin = 1; bin < size / 2 - 1; bin++) {
    if (power[bin] > power[bin - 1] && power[bin] >= power[bin + 1]) peaks.push(bin);
  }
  return peaks;
}

// The angle by which one spectrum is ahead of another at a frequency, over both channels.
function phaseLead(one, other, bin) {
  const mirror = one.real.length - bin;
  const inPhase = (at) => one.real[at] * other.real[at] + one.imaginary[at] * other.imaginary[at];
  const quadrature = (at) => one.imaginary[at] * other.real[at] - one.real[at] * other.imaginary[at];
  return Math.atan2(quadrature(bin) - quadrature(mirror), inPhase(bin) + inPhase(mirror));
}

function rotateBin({ real, imaginary }, bin, cosine, sine) {
  const turnedReal = real[bin] * cosine - imaginary[bin] * sine;
  imaginary[bin] = real[bin] * sine + imaginary[bin] * cosine;
  real[bin] = turnedReal;
}

// Rotate the bins around each peak of `spectrum`, in place, so that its partial goes on from the last frame.
// `hopEarlier` is the spectrum that would have led up to this one. Return each bin's angle.
function continuePhases(spectrum, hopEarlier, last) {
  const size = spectrum.real.length;
  const angles = new Float32Array(size / 2);
  const peaks = peakBins(spectrum);
  let bin = 1;
  peaks.forEach((peak, number) => {
    const angle = (last.angles[peak] + phaseLead(last.spectrum, hopEarlier, peak)) % (2 * Math.PI);
    const cosine = Math.cos(angle);
    const sine = Math.sin(angle);
    const end = number + 1 < peaks.length ? (peak + peaks[number + 1]) / 2 : size / 2;
    for (; bin < end; bin++) {
      angles[bin] = angle;
      rotateBin(spectrum, bin, cosine, sine);
      rotateBin(spectrum, size - bin, cosine, -sine);
    }
  });
  return angles;
}

export class Stretcher {
  #window;
  #transform;

  // `rate` is that of the output, in hertz. `size` and `hop` are in its samples.
  constructor(rate) {
    this.size = 2 ** Math.round(Math.log2(FRAME_SECONDS * rate));
    this.hop = this.size / HOPS_PER_FRAME;
    this.#window = Float32Array.from({ length: this.size }, (_, index) => Math.sin((Math.PI * index) / this.size) ** 2);
    this.#transform = fourierTransform(this.size);
  }

  // How many samples of the recording a frame needs on each side of its centre.
  reach(step) {
    return Math.ceil((this.size / 2 + this.hop) * step) + INTERPOLATION_MARGIN;
  }

  // Make the frame that follows `last` (or null), from [left, right] with reach(step) samples on each side.
  // `step` is the recording's samples to one of the output. Unless `isStretched`, the sound passes unchanged.
  // The frame's `output` is the next hop of [left, right]. No frame is ever changed, so any can be continued anew.
  nextFrame(last, channels, step, isStretched) {
    const { size, hop } = this;
    const first = this.reach(step) - (size / 2 + hop) * step;
    const sound = channels.map((samples) => resampled(samples, first, step, size + hop));
    const spectrum = this.#spectrum(sound, hop);
    const rotated = { real: spectrum.real.slice(), imaginary: spectrum.imaginary.slice() };
    let angles = new Float32Array(size / 2);
    if (isStretched && last) angles = continuePhases(rotated, this.#spectrum(sound, 0), last);
    this.#transform(rotated.imaginary, rotated.real);
    const sums = [rotated.real, rotated.imaginary];
    sums.forEach((samples, channel) => this.#overlap(samples, last?.tail[channel] ?? []));
    return {
      spectrum,
      angles,
      output: sums.map((samples) => samples.subarray(0, hop)),
      tail: sums.map((samples) => samples.subarray(hop)),
    };
  }

  #spectrum(channels, first) {
    const [real, imaginary] = channels.map((samples) => this.#window.map((weight, index) => weight * samples[first + index]));
    this.#transform(real, imaginary);
    return { real, imaginary };
  }

  // Window the samples of an inverse transform, in place, and add what the earlier frames left.
  #overlap(samples, tail) {
    const scale = 1 / (this.size * WINDOW_SUM);
    for (let index = 0; index < this.size; index++) samples[index] *= scale * this.#window[index];
    for (let index = 0; index < tail.length; index++) samples[index] += tail[index];
  }
}
