"""Cut decoded sound into overlapping stretches of spectra, so that memory does not grow with a track."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..features.spectra import BINS, RATE, STEP, STEPS_PER_SECOND, by_step, log_mel, mel_power, power_spectra
from .network import Network

CHUNK_SECONDS = 60
CONTEXT_SECONDS = 2  # as far as the network and the autocorrelation look to either side
FIRST_SOUND = 3e-4  # -70 dB of full scale: above the dither of 16-bit silence
OPENING, ATTACK = RATE // 2, 0.1  # sound starts at this share of its opening's peak, whatever its loudness
SILENT_POWER = 3e-9  # -85 dB
SILENT_BELOW_LOUDEST = 1e-5  # -50 dB: the hiss between tracks


@dataclass(frozen=True)
class Chunk:
    """Whole seconds of sound at RATE. `own` picks the steps that are not just context."""

    samples: Array
    own: slice
    _heard: dict[Network, tuple[Array, Array]] = field(default_factory=dict)

    @cached_property
    def power(self) -> Array:
        return power_spectra(self.samples)

    @cached_property
    def mel(self) -> Array:
        return mel_power(self.power)

    def network_output(self, network: Network) -> tuple[Array, Array]:
        """Return `Network.predict` for the own steps, running it only once."""
        if network not in self._heard:
            logits, embedding = network.predict(log_mel(self.mel))
            self._heard[network] = logits[self.own], embedding[self.own]
        return self._heard[network]

    @cached_property
    def step_power(self) -> Array:
        """(own steps, bins)"""
        return by_step(self.power)[self.own]

    @cached_property
    def levels(self) -> Array:
        """(own steps,): the variance of the samples, to which a constant offset adds nothing."""
        return np.asarray(self.samples.reshape(-1, STEP)[self.own].var(axis=1))


class ChunkStream:
    """Iterates over mono blocks at RATE, from the first sound on; `start` then holds its time in seconds.

    Starting there makes every later frame the same, however loud it is and however much silence came before.
    """

    def __init__(self, blocks: Iterable[Array]) -> None:
        self._blocks = blocks
        self.start = 0.0

    def __iter__(self) -> Iterator[Chunk]:
        context, length = CONTEXT_SECONDS * RATE, CHUNK_SECONDS * RATE
        waiting: list[Array] = []
        before = 0
        for block in self._from_first_sound():
            waiting.append(block)
            while sum(map(len, waiting)) >= before + length + context:
                samples = np.concatenate(waiting)
                yield Chunk(samples[: before + length + context], slice(before // STEP, (before + length) // STEP))
                waiting, before = [samples[before + length - context :]], context
        if waiting:
            samples = np.concatenate(waiting)
            # The sound is followed by silence whether or not the file has any.
            padding = -len(samples) % RATE + RATE
            yield Chunk(np.pad(samples, (0, padding)), slice(before // STEP, -STEPS_PER_SECOND))

    def _from_first_sound(self) -> Iterator[Array]:
        blocks = iter(self._blocks)
        opening = np.zeros(0, np.float32)
        for block in blocks:
            opening = self._from(FIRST_SOUND, np.concatenate([opening, block]))
            if len(opening) >= OPENING:
                break
        if len(opening):
            yield self._from(ATTACK * float(np.abs(opening[:OPENING]).max()), opening)
        yield from blocks

    def _from(self, level: float, samples: Array) -> Array:
        loud = np.flatnonzero(np.abs(samples) > level)
        first = int(loud[0]) if len(loud) else len(samples)
        self.start += first / RATE
        return samples[first:]


def sounding(levels: Array) -> Array:
    """Tell which steps are not silent, from their `Chunk.levels`."""
    return np.asarray(levels > max(SILENT_POWER, SILENT_BELOW_LOUDEST * float(levels.max(initial=0))))


def sounding_power(blocks: Iterable[Array]) -> Array:
    """Return the power spectra (steps, BINS) of a short recording, without its silences."""
    stretches = list(ChunkStream(blocks))
    if not stretches:
        return np.zeros((0, BINS), np.float32)
    heard = sounding(np.concatenate([stretch.levels for stretch in stretches]))
    return np.asarray(np.concatenate([stretch.step_power for stretch in stretches])[heard])
