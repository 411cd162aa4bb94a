"""Cut decoded sound into overlapping chunks with their spectra, so that memory does not grow with a track."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..features.onsets import onset_features
from ..features.spectra import (
    BINS,
    FRAMES_PER_STEP,
    RATE,
    STEP,
    STEPS_PER_SECOND,
    by_step,
    log_mel,
    mel_power,
    power_spectra,
)
from .network import Network, NetworkOutput

CHUNK_SECONDS = 60
CONTEXT_SECONDS = 2  # as far as the network and the autocorrelation look to either side
FIRST_SOUND = 3e-4  # -70 dB of full scale: above the dither of 16-bit silence
# Sound starts where it passes a share of the peak of its opening, whatever its loudness.
OPENING_SAMPLES = RATE // 2
ATTACK_SHARE = 0.1
SILENT_POWER = 3e-9  # -85 dB
SILENT_BELOW_LOUDEST = 1e-5  # -50 dB: the hiss between tracks


@dataclass(frozen=True)
class Chunk:
    """Whole seconds of sound, and what the analysers share of it. Each of those is computed once."""

    samples: Array
    """(n,), mono at RATE."""
    core_steps: slice
    """The steps that this chunk reports on. Those around them are only context."""
    _network_outputs: dict[Network, NetworkOutput] = field(default_factory=dict)

    @cached_property
    def power(self) -> Array:
        """Power spectra (frames, BINS), with the context."""
        return power_spectra(self.samples)

    @cached_property
    def mel(self) -> Array:
        """Mel power (frames, MEL_BANDS), with the context."""
        return mel_power(self.power)

    @cached_property
    def log_mel(self) -> Array:
        """Level-free (frames, MEL_BANDS), with the context."""
        return log_mel(self.mel)

    @cached_property
    def onsets(self) -> Array:
        """(frames, ONSET_FEATURES), with the context."""
        return onset_features(self.log_mel)

    def network_output(self, network: Network) -> NetworkOutput:
        """Return the network's output for the core steps."""
        if network not in self._network_outputs:
            with_context = network.predict(self.log_mel)
            self._network_outputs[network] = NetworkOutput(*(rows[self.core_steps] for rows in with_context))
        return self._network_outputs[network]

    @cached_property
    def step_power(self) -> Array:
        """The mean power spectrum of each step: (core steps, BINS)."""
        return by_step(self.power)[self.core_steps]

    @property
    def second_power(self) -> Array:
        """The sum of `step_power` over each second: (core seconds, BINS)."""
        return np.asarray(self.step_power.reshape(-1, STEPS_PER_SECOND, BINS).sum(axis=1))

    @property
    def middle_frames(self) -> Array:
        """The power spectrum of the one frame in the middle of each step: (core steps, BINS)."""
        return self.power[FRAMES_PER_STEP // 2 :: FRAMES_PER_STEP][self.core_steps]

    @cached_property
    def levels(self) -> Array:
        """The variance of the samples, to which a constant offset adds nothing: (core steps,)."""
        steps = self.samples.reshape(-1, STEP)[self.core_steps]
        return np.asarray(steps.var(axis=1))


class ChunkStream:
    """Turns mono blocks at RATE into chunks, from the first sound on; `start` then holds its time in seconds.

    Starting there makes every later frame the same, however loud it is and however much silence came before.
    """

    def __init__(self, blocks: Iterable[Array]) -> None:
        self._blocks = blocks
        self.start = 0.0

    def __iter__(self) -> Iterator[Chunk]:
        # Positions are in samples, from the start of what is pending.
        context = CONTEXT_SECONDS * RATE
        core_start = 0  # the first chunk has no context before it
        core_end = CHUNK_SECONDS * RATE
        pending: list[Array] = []
        for block in self._from_first_sound():
            pending.append(block)
            while sum(map(len, pending)) >= core_end + context:
                samples = np.concatenate(pending)
                yield Chunk(samples[: core_end + context], slice(core_start // STEP, core_end // STEP))
                pending = [samples[core_end - context :]]
                core_start = context
                core_end = core_start + CHUNK_SECONDS * RATE
        if pending:
            samples = np.concatenate(pending)
            # Fill the last second, and add one of silence as context, whether or not the file ends in silence.
            padding = -len(samples) % RATE + RATE
            yield Chunk(np.pad(samples, (0, padding)), slice(core_start // STEP, -STEPS_PER_SECOND))

    def _from_first_sound(self) -> Iterator[Array]:
        """Yield the blocks without their leading silence."""
        blocks = iter(self._blocks)
        opening = np.zeros(0, np.float32)
        for block in blocks:
            opening = self._skip_until(FIRST_SOUND, np.concatenate([opening, block]))
            if len(opening) >= OPENING_SAMPLES:
                break
        if len(opening):
            peak = float(np.abs(opening[:OPENING_SAMPLES]).max())
            yield self._skip_until(ATTACK_SHARE * peak, opening)
        yield from blocks

    def _skip_until(self, amplitude: float, samples: Array) -> Array:
        """Drop the samples before the first one above `amplitude`, and add their duration to `start`."""
        loud = np.flatnonzero(np.abs(samples) > amplitude)
        first = int(loud[0]) if len(loud) else len(samples)
        self.start += first / RATE
        return samples[first:]


def sounding(levels: Array) -> Array:
    """Tell which steps are not silent, from their `Chunk.levels` (steps,)."""
    loudest = float(levels.max(initial=0))
    return np.asarray(levels > max(SILENT_POWER, SILENT_BELOW_LOUDEST * loudest))


def sounding_power(
    blocks: Iterable[Array], spectra_of: Callable[[Chunk], Array] = lambda chunk: chunk.step_power
) -> Array:
    """Return a power spectrum for each step (steps, BINS) of a short recording, without its silences."""
    chunks = list(ChunkStream(blocks))
    if not chunks:
        return np.zeros((0, BINS), np.float32)
    levels = np.concatenate([chunk.levels for chunk in chunks])
    power = np.concatenate([spectra_of(chunk) for chunk in chunks])
    return np.asarray(power[sounding(levels)])


def sounding_seconds(blocks: Iterable[Array]) -> Array:
    """Return the `Chunk.second_power` (seconds, BINS) of a short recording, without the seconds that are all silent."""
    chunks = list(ChunkStream(blocks))
    if not chunks:
        return np.zeros((0, BINS), np.float32)
    levels = np.concatenate([chunk.levels for chunk in chunks])
    has_sound = sounding(levels).reshape(-1, STEPS_PER_SECOND).any(axis=1)
    power = np.concatenate([chunk.second_power for chunk in chunks])
    return np.asarray(power[has_sound])
