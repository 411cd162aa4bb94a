"""Fit a score's notes to a magnitude spectrogram.

Each note is a comb of partials. It has a free gain and a fine tuning in every frame, and an envelope over its
partials that is drawn towards its part's, which starts from an instrument print. Drums and the background have
free spectra. Everything is fitted by multiplicative updates, for the Kullback-Leibler divergence.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..arrays import Array
from ..features.stft import Stft, hertz_of
from ..scores.model import Score
from ..scores.programs import closest_instrument, is_struck
from .prints import Print

FLOOR = 1e-12
LEAST_BACKGROUND = 0.01  # of the mean magnitude, at the start
TAPS = np.arange(-2, 4)  # the bins, from the one below a partial, that it reaches


@dataclass(frozen=True)
class Settings:
    """Chosen on the rendered pieces of bench/support/pieces.py."""

    partials: int = 40
    rounds: int = 24
    lead: float = 0.06
    """Seconds before its onset and after its end in which a note may sound, beyond half a frame."""
    tail: float = 0.15
    echo: float = 0.1
    width: float = 0.78
    """The spread of a steady partial, in bins."""
    note_pull: float = 0.5
    """How much the part's envelope counts against a note's own evidence."""
    part_pull: float = 0.5
    """How much the print counts against a part's evidence."""
    smoothing: float = 0.3
    pitch_reach: float = 1.5
    """Semitones over which a part's notes inform each other's envelopes."""
    blur: float = 0.003
    drum_ring: float = 0.5


def _stiffness(pitches: Array) -> Array:
    """Return a piano string's inharmonicity coefficient, which grows about eightfold in two octaves."""
    return np.asarray(np.maximum(1e-4, 3.2e-4 * 10 ** ((pitches - 60) / 26)))


def _ragged(counts: Array) -> tuple[Array, Array]:
    """For groups of the given sizes, return each member's group and its place in it."""
    groups = np.repeat(np.arange(len(counts)), counts)
    return groups, np.arange(len(groups)) - (np.cumsum(counts) - counts)[groups]


class HarmonicModel:
    """The notes of `score`, timed from the first frame, over `magnitudes` and true `hertz` (frames, bins).

    A cell is one note in one frame, and a peak is one partial of a cell.
    """

    def __init__(
        self, magnitudes: Array, hertz: Array, grid: Stft, score: Score, prints: list[Print], settings: Settings
    ) -> None:
        self.settings, self._grid, self._score, self._shape = settings, grid, score, magnitudes.shape
        self._scale = float(magnitudes.mean()) + FLOOR
        self._target, self._hertz = (magnitudes / self._scale).ravel(), hertz.ravel()
        self.numbers = np.flatnonzero(score.pitched())
        """The pitched notes' places in the score."""
        notes = self._notes = score.notes[self.numbers]
        self._lay_out_cells()
        self._lay_out_peaks()
        shapes = {
            (part, pitch): prints[part].partials(pitch, settings.partials)
            for part, pitch in set(zip(notes["part"], np.rint(notes["pitch"])))
        }
        self._printed = np.array([shapes[key] for key in zip(notes["part"], np.rint(notes["pitch"]))]).reshape(
            -1, settings.partials
        )
        self._printed = 0.9 * self._printed + 0.1 * ndimage.uniform_filter1d(self._printed, 5, axis=1) + 1e-4
        self.envelopes = self._printed.copy()
        self.gains = self._expected * self._target.sum() / max(self._expected.sum(), 1) / 2
        self.fundamentals = hertz_of(notes["pitch"])[self.cell_note]
        self._lay_out_free_spectra()

    def _lay_out_cells(self) -> None:
        notes, settings, step = self._notes, self.settings, self._grid.hop_seconds
        blur = self._grid.size / self._grid.rate / 4
        firsts = np.ceil((notes["start"] - settings.lead - blur) / step).clip(0, self._shape[0]).astype(int)
        lasts = np.ceil((notes["end"] + settings.tail + blur) / step).clip(0, self._shape[0]).astype(int)
        self.cell_note, ages = _ragged(np.maximum(lasts - firsts, 0))
        self.cell_frame = firsts[self.cell_note] + ages
        early = notes["start"][self.cell_note] - self.cell_frame * step
        late = self.cell_frame * step - notes["end"][self.cell_note]
        self._expected = np.exp(
            -((np.maximum(early + blur, 0) / (settings.lead + blur)) ** 2) - np.maximum(late + blur, 0) / settings.echo
        )
        self.inside = (early <= 0) & (late <= 0)
        cells = np.arange(len(ages))
        self._before, self._after = cells - (ages > 0), cells + (self.cell_frame + 1 < lasts[self.cell_note])

    def _lay_out_peaks(self) -> None:
        notes, count = self._notes, self.settings.partials
        kinds = [closest_instrument(part.name, part.program) for part in self._score.parts]
        self._steady = np.array([is_struck(part.name, part.program) for part in self._score.parts])[notes["part"]]
        stiffness = _stiffness(notes["pitch"]) * np.array([kind == "piano" for kind in kinds])[notes["part"]]
        numbers = np.arange(1, count + 1)
        self._ratios = numbers * np.sqrt((1 + stiffness[:, None] * numbers**2) / (1 + stiffness[:, None]))
        self._audible = (
            self._ratios * hertz_of(notes["pitch"] + 0.5)[:, None] < (self._shape[1] - TAPS[-1]) * self._grid.bin_hertz
        )
        self._peak_cell, partial = _ragged(self._audible.sum(axis=1)[self.cell_note])
        self._peak_slot = self.cell_note[self._peak_cell] * count + partial

    def _lay_out_free_spectra(self) -> None:
        """Give each drum of each part a spectrum that sounds after its hits; the last is the background."""
        drums = self._score.notes[~self._score.pitched()]
        kinds = sorted(set(zip(drums["part"].tolist(), drums["pitch"].tolist())))
        times, step = np.arange(self._shape[0]) * self._grid.hop_seconds, self._grid.hop_seconds
        self.free_parts = np.array([part for part, _ in kinds] + [-1])
        self._free_gains = np.zeros((self._shape[0], len(kinds) + 1), np.float32)
        for part, pitch, start, _, _ in drums.tolist():
            ages = times - start
            ring = np.exp(-np.abs(ages) / np.where(ages < 0, 2 * step, self.settings.drum_ring / 2))
            self._free_gains[:, kinds.index((part, pitch))] += ring * (ring > 0.02)
        self._free_gains[:, -1] = 0.3
        target = self._target.reshape(self._shape)
        # From a start near zero, as silence would give, the first update overshoots and takes the notes' sound.
        totals = target.sum(axis=1)
        floor = (
            ndimage.uniform_filter1d(np.median(target[totals >= 0.1 * totals.mean()], axis=0), 31) + LEAST_BACKGROUND
        )
        self._free_spectra = np.tile(floor, (len(kinds) + 1, 1)).astype(np.float32)

    def _place_peaks(self) -> None:
        """Spread each partial over its bins: the wider, the higher it is and the faster its pitch moves."""
        ratios = self._ratios.ravel()[self._peak_slot] / self._grid.bin_hertz
        centres = (self.fundamentals[self._peak_cell] * ratios).astype(np.float32)
        glide = (
            np.abs(self.fundamentals[self._after] - self.fundamentals[self._before])
            * self._grid.size
            / self._grid.hop
            / 14
        )
        variances = (
            self.settings.width**2 + (glide[self._peak_cell] * ratios) ** 2 + (self.settings.blur * centres) ** 2
        )
        bins = (centres.astype(np.int32)[:, None] + TAPS.astype(np.int32)).clip(0, self._shape[1] - 1)
        self._kernels = np.exp(
            np.maximum(
                (bins - centres[:, None]).astype(np.float32) ** 2 * (-0.5 / variances).astype(np.float32)[:, None], -30
            )
        )
        self._kernels /= self._kernels.sum(axis=1, keepdims=True)
        self._places = bins + (self.cell_frame[self._peak_cell] * self._shape[1])[:, None]

    def _amplitudes(self) -> Array:
        return np.asarray(self.gains[self._peak_cell] * self.envelopes.ravel()[self._peak_slot], np.float32)

    def _draw(self, amplitudes: Array, chosen: Array | slice = slice(None)) -> Array:
        weights = amplitudes[chosen, None] * self._kernels[chosen]
        return np.bincount(self._places[chosen].ravel(), weights.ravel(), len(self._target)).astype(np.float32)

    def _search_tuning(self) -> None:
        """Move each note to the nearby pitch at which its first partials find the most sound."""
        low = np.flatnonzero((self._peak_slot % self.settings.partials < 10) & self.inside[self._peak_cell])
        cells, slots = self._peak_cell[low], self._peak_slot[low]
        centres = self.fundamentals[cells] * self._ratios.ravel()[slots] / self._grid.bin_hertz
        roots, rows, offsets = (
            np.sqrt(self._target),
            self.cell_frame[cells] * self._shape[1],
            np.linspace(-0.4, 0.4, 17),
        )
        finds = []
        for offset in offsets:
            below, fraction = np.divmod(np.minimum(centres * 2 ** (offset / 12), self._shape[1] - 1.001), 1)
            places = rows + below.astype(int)
            found = roots[places] * (1 - fraction) + roots[places + 1] * fraction
            finds.append(
                np.bincount(self.cell_note[cells], found, len(self._notes)) * (1 - 0.5 * offset**2)
                - FLOOR * abs(offset)
            )
        self.fundamentals *= 2 ** (offsets[np.argmax(finds, axis=0)] / 12)[self.cell_note]

    def _retune(self, amplitudes: Array, total: Array) -> None:
        """Move each cell's fundamental towards the true frequencies of the bins that it owns."""
        ratios = self._ratios.ravel()[self._peak_slot]
        shares = amplitudes[:, None] * self._kernels / total[self._places]
        weights = shares**2 * self._target[self._places]
        sums = weights.sum(axis=1) + FLOOR
        implied = np.einsum("ij,ij->i", weights, self._hertz[self._places]) / sums / ratios
        trust = sums * ratios
        cell_trust = np.bincount(self._peak_cell, trust, len(self.gains)) + FLOOR
        cell_sum = np.bincount(self._peak_cell, trust * implied, len(self.gains)) + FLOOR * self.fundamentals
        note_trust, note_sum = (
            np.bincount(self.cell_note, values)[self.cell_note] for values in (cell_trust, cell_sum)
        )
        # A weak frame stays near its note's pitch, and a struck note cannot bend at all.
        pull = np.where(self._steady[self.cell_note], 10, 0.1 / np.bincount(self.cell_note)[self.cell_note])
        written = hertz_of(self._notes["pitch"])[self.cell_note]
        self.fundamentals = np.clip(
            (cell_sum + pull * note_sum) / (cell_trust + pull * note_trust), written * 0.96, written * 1.04
        )

    def _part_envelopes(self, found: Array, exposure: Array) -> Array:
        """Bend the prints to what the notes (notes, partials) of each part found: by frequency, then by partial."""
        notes, pull = self._notes, self.settings.part_pull
        regions = (3 * np.log2(self._ratios * hertz_of(notes["pitch"])[:, None] / 8)).astype(int).clip(0, 39)
        regions += 40 * notes["part"][:, None]
        expected = self._printed * exposure
        got, due = (np.bincount(regions.ravel(), values.ravel())[regions] for values in (found, expected))
        slack = pull * np.median(expected[:, 0]) * self._printed / self._printed[:, :1] + FLOOR
        shaped = self._printed * (got + slack) / (due + slack)
        for part in np.unique(notes["part"]):
            own = notes["part"] == part
            keys, key_of_note = np.unique(np.rint(notes["pitch"][own]), return_inverse=True)
            apart = np.abs(keys[:, None] - keys) / self.settings.pitch_reach
            kinship = np.exp(-np.minimum(apart, 50))[:, key_of_note]
            got[own] = (kinship @ found[own])[key_of_note]
            due[own] = (kinship @ (shaped[own] * exposure[own]))[key_of_note]
        return np.asarray(shaped * (got + slack) / (due + slack))

    def fit(self) -> None:
        settings = self.settings
        if len(self.gains):
            self._search_tuning()
        self._place_peaks()
        for number in range(settings.rounds):
            amplitudes = self._amplitudes()
            total = self._draw(amplitudes) + (self._free_gains @ self._free_spectra).ravel() + FLOOR
            ratio = self._target / total
            self._update_free(ratio.reshape(self._shape))
            if not len(amplitudes):
                continue
            found = amplitudes * np.einsum("ij,ij->i", self._kernels, ratio[self._places])
            self._update_gains(found)
            if number >= 2:
                self._update_envelopes(found)
            if number % 4 == 1:
                self._retune(amplitudes, total)
                self._place_peaks()

    def _update_gains(self, found: Array) -> None:
        reach = (self.envelopes * self._audible).sum(axis=1)[self.cell_note] + FLOOR
        gains = np.bincount(self._peak_cell, found, len(self.gains)) / reach
        shape = gains / self._expected
        smooth = self._expected * (shape[self._before] + shape[self._after]) / 2
        self.gains = gains + self.settings.smoothing * (smooth - gains)

    def _update_envelopes(self, found: Array) -> None:
        size, shape = self.envelopes.size, self.envelopes.shape
        exposure = np.bincount(self._peak_slot, self.gains[self._peak_cell], size).reshape(shape)
        found = np.bincount(self._peak_slot, found, size).reshape(shape)
        pull = self.settings.note_pull * np.bincount(self.cell_note, self.gains, len(self._notes))[:, None] + FLOOR
        self.envelopes = (found + pull * self._part_envelopes(found, exposure)) / (exposure + pull)

    def _update_free(self, ratio: Array) -> None:
        gains, spectra = self._free_gains, self._free_spectra
        self._free_gains = gains * (ratio @ spectra.T) / (spectra.sum(axis=1) + FLOOR)
        spectra = spectra * (gains.T @ ratio) / (gains.sum(axis=0)[:, None] + FLOOR)
        # Smooth spectra cannot take partials from the notes.
        self._free_spectra = np.maximum(ndimage.uniform_filter1d(spectra, 9, axis=1), FLOOR)

    def magnitudes(self, notes: Array) -> Array:
        """Draw the notes of the score that the mask `notes` picks: (frames, bins)."""
        drawn = self._draw(self._amplitudes(), notes[self.numbers][self.cell_note][self._peak_cell]).reshape(
            self._shape
        )
        drums = np.isin(self.free_parts, self._score.notes["part"][notes & ~self._score.pitched()])
        return np.asarray((drawn + self._free_gains[:, drums] @ self._free_spectra[drums]) * self._scale)

    def offsets(self, notes: Array) -> Array:
        """Return how many bins above each bin (frames, bins) the partials of those notes lie that reach it."""
        chosen = notes[self.numbers][self.cell_note][self._peak_cell]
        cells, places = self._peak_cell[chosen], self._places[chosen]
        centres = self.fundamentals[cells] * self._ratios.ravel()[self._peak_slot[chosen]] / self._grid.bin_hertz
        weights = self._amplitudes()[chosen, None] * self._kernels[chosen]
        sums, totals = (
            np.bincount(places.ravel(), values.ravel(), len(self._target))
            for values in (weights * (centres[:, None] - places % self._shape[1]), weights)
        )
        return (sums / (totals + FLOOR)).astype(np.float32).reshape(self._shape)

    def background(self) -> Array:
        return np.outer(self._free_gains[:, -1], self._free_spectra[-1]) * self._scale
