"""Fit a score's notes to a magnitude spectrogram.

Each note is a comb of partials. It has a free gain and a fine tuning in every frame, and an envelope over its
partials that is drawn towards its part's, which starts from an instrument print. Drums and the background have
free spectra. Everything is fitted by multiplicative updates, for the Kullback-Leibler divergence.
"""

import numpy as np
from scipy import ndimage

from ..arrays import Array
from ..features.stft import Stft, hertz_of
from ..scores.model import Score
from ..scores.programs import is_struck
from .harmonic_layout import EPSILON, KERNEL_TAPS, Cells, HarmonicSettings, Peaks, partial_ratios
from .prints import Print
from .unpitched import UnpitchedModel

_TUNING_PARTIALS = 10  # that are used in the first search for each note's pitch
_REGIONS = 40  # thirds of an octave from 8 Hz, in which a part's print is equalised


def _print_envelopes(notes: Array, prints: list[Print], count: int) -> Array:
    """Return the amplitudes (notes, count) that the prints give to the partials, a little smoothed and never 0."""
    keys = list(zip(notes["part"], np.rint(notes["pitch"])))
    by_key = {(part, pitch): prints[part].partials(pitch, count) for part, pitch in set(keys)}
    envelopes = np.array([by_key[key] for key in keys]).reshape(-1, count)
    return np.asarray(0.9 * envelopes + 0.1 * ndimage.uniform_filter1d(envelopes, 5, axis=1) + 1e-4)


class HarmonicModel:
    """The notes of `score`, timed from the first frame, over `magnitudes` and true `hertz` (frames, bins).

    A cell is one note in one frame, and a peak is one partial of a cell. Spectrograms are kept flat inside.
    """

    def __init__(
        self, magnitudes: Array, hertz: Array, stft: Stft, score: Score, prints: list[Print], settings: HarmonicSettings
    ) -> None:
        self._settings = settings
        self._stft = stft
        self._score = score
        self._shape = magnitudes.shape
        frame_count, self._bin_count = magnitudes.shape
        self._scale = float(magnitudes.mean()) + EPSILON
        self._target = (magnitudes / self._scale).ravel()
        self._hertz = hertz.ravel()

        self.note_indexes = np.flatnonzero(score.pitched())
        """Where the pitched notes are in the score. Cells count only these notes."""
        notes = score.notes[self.note_indexes]
        self._notes = notes
        self._struck = np.array([is_struck(part.name, part.program) for part in score.parts])[notes["part"]]
        self._ratios = partial_ratios(notes, score.parts, settings.partials)
        self.cells = Cells.lay_out(notes, stft, frame_count, settings)
        self._peaks = Peaks.lay_out(notes, self._ratios, self.cells, stft, self._bin_count)

        self._print_envelopes = _print_envelopes(notes, prints, settings.partials)
        self._envelopes = self._print_envelopes.copy()
        prior_gain = self.cells.prior_gain
        self.gains = prior_gain * self._target.sum() / max(prior_gain.sum(), 1) / 2
        """(cells,)"""
        self.fundamentals = hertz_of(notes["pitch"])[self.cells.note]
        """(cells,), in hertz."""
        hits = score.notes[~score.pitched()]
        target = self._target.reshape(self._shape)
        self._unpitched = UnpitchedModel(target, hits, stft.hop_seconds, settings.drum_ring_seconds)

    def fit(self) -> None:
        """Fit the gains, envelopes, fundamentals and free spectra. Call this before asking for any result."""
        if len(self.gains):
            self._search_tuning()
        self._place_peaks()
        for iteration in range(self._settings.iterations):
            amplitudes = self._amplitudes()
            total = self._render(amplitudes) + self._unpitched.total().ravel() + EPSILON
            ratio = self._target / total
            self._unpitched.update(ratio.reshape(self._shape))
            if not len(amplitudes):
                continue
            # Each peak's share of the target, summed over its bins.
            observed = amplitudes * np.einsum("ij,ij->i", self._kernels, ratio[self._kernel_indexes])
            self._update_gains(observed)
            if iteration >= 2:
                self._update_envelopes(observed)
            if iteration % 4 == 1:
                self._update_fundamentals(amplitudes, total)
                self._place_peaks()

    def magnitudes(self, chosen_notes: Array) -> Array:
        """Return the magnitudes (frames, bins) of the score's notes that the mask `chosen_notes` picks."""
        pitched = self._render(self._amplitudes(), self._peaks_of(chosen_notes)).reshape(self._shape)
        drum_parts = self._score.notes["part"][chosen_notes & ~self._score.pitched()]
        return np.asarray((pitched + self._unpitched.drums(drum_parts)) * self._scale)

    def offsets(self, chosen_notes: Array) -> Array:
        """Return (frames, bins): by how many bins the chosen notes' partials that reach a bin lie above it."""
        chosen = self._peaks_of(chosen_notes)
        indexes = self._kernel_indexes[chosen]
        weights = self._amplitudes()[chosen, None] * self._kernels[chosen]
        distances = self._centre_bins(chosen)[:, None] - indexes % self._bin_count
        sums = np.bincount(indexes.ravel(), (weights * distances).ravel(), len(self._target))
        totals = np.bincount(indexes.ravel(), weights.ravel(), len(self._target))
        return (sums / (totals + EPSILON)).astype(np.float32).reshape(self._shape)

    def background(self) -> Array:
        """Return the magnitudes (frames, bins) that belong to no note."""
        return self._unpitched.background() * self._scale

    def _peaks_of(self, chosen_notes: Array) -> Array:
        """Turn a mask of the score's notes into a mask of peaks."""
        chosen_cells = chosen_notes[self.note_indexes][self.cells.note]
        return np.asarray(chosen_cells[self._peaks.cell])

    def _centre_bins(self, chosen: Array) -> Array:
        """Return the frequencies of the `chosen` peaks, in bins."""
        ratios = self._ratios.ravel()[self._peaks.slot[chosen]]
        return np.asarray(self.fundamentals[self._peaks.cell[chosen]] * ratios / self._stft.bin_hertz)

    def _amplitudes(self) -> Array:
        """Return (peaks,): the cell's gain times the note's envelope."""
        return np.asarray(self.gains[self._peaks.cell] * self._envelopes.ravel()[self._peaks.slot], np.float32)

    def _render(self, amplitudes: Array, chosen: Array | slice = slice(None)) -> Array:
        """Add up the `chosen` peaks into a flat spectrogram."""
        weights = amplitudes[chosen, None] * self._kernels[chosen]
        return np.bincount(self._kernel_indexes[chosen].ravel(), weights.ravel(), len(self._target)).astype(np.float32)

    def _place_peaks(self) -> None:
        """Spread each peak over its bins as a Gaussian kernel (peaks, taps), and index those in the spectrogram.

        A kernel is the wider, the higher its partial is and the faster its pitch moves.
        """
        settings = self._settings
        cell = self._peaks.cell
        bins_per_hertz = self._ratios.ravel()[self._peaks.slot] / self._stft.bin_hertz  # of the fundamental
        centres = (self.fundamentals[cell] * bins_per_hertz).astype(np.float32)
        change = np.abs(self.fundamentals[self.cells.following] - self.fundamentals[self.cells.previous])
        glide_hertz = change * self._stft.size / self._stft.hop / 14
        glide_bins = glide_hertz[cell] * bins_per_hertz
        variances = settings.partial_width**2 + glide_bins**2 + (settings.relative_width * centres) ** 2

        bins = (centres.astype(np.int32)[:, None] + KERNEL_TAPS.astype(np.int32)).clip(0, self._bin_count - 1)
        exponents = (bins - centres[:, None]).astype(np.float32) ** 2
        exponents *= (-0.5 / variances).astype(np.float32)[:, None]
        self._kernels = np.exp(np.maximum(exponents, -30))
        self._kernels /= self._kernels.sum(axis=1, keepdims=True)
        self._kernel_indexes = bins + (self.cells.frame[cell] * self._bin_count)[:, None]

    def _search_tuning(self) -> None:
        """Move each note to the nearby pitch at which its first partials find the most sound."""
        is_low = self._peaks.slot % self._settings.partials < _TUNING_PARTIALS
        chosen = np.flatnonzero(is_low & self.cells.inside[self._peaks.cell])
        cell = self._peaks.cell[chosen]
        centres = self._centre_bins(chosen)
        frame_starts = self.cells.frame[cell] * self._bin_count
        compressed = np.sqrt(self._target)

        detunings = np.linspace(-0.4, 0.4, 17)  # semitones
        saliences = []
        for detuning in detunings:
            moved = np.minimum(centres * 2 ** (detuning / 12), self._bin_count - 1.001)
            bin_below, fraction = np.divmod(moved, 1)
            indexes = frame_starts + bin_below.astype(int)
            heights = compressed[indexes] * (1 - fraction) + compressed[indexes + 1] * fraction
            salience = np.bincount(self.cells.note[cell], heights, len(self._notes))
            # Prefer the written pitch, even in silence.
            saliences.append(salience * (1 - 0.5 * detuning**2) - EPSILON * abs(detuning))
        best = detunings[np.argmax(saliences, axis=0)]
        self.fundamentals *= 2 ** (best / 12)[self.cells.note]

    def _update_fundamentals(self, amplitudes: Array, total: Array) -> None:
        """Move each cell's fundamental towards the true frequencies of the bins that it dominates."""
        indexes = self._kernel_indexes
        ratios = self._ratios.ravel()[self._peaks.slot]
        shares = amplitudes[:, None] * self._kernels / total[indexes]
        bin_weights = shares**2 * self._target[indexes]
        weight_sums = bin_weights.sum(axis=1) + EPSILON
        implied_fundamentals = np.einsum("ij,ij->i", bin_weights, self._hertz[indexes]) / weight_sums / ratios
        peak_weights = weight_sums * ratios

        note = self.cells.note
        cell_weights = np.bincount(self._peaks.cell, peak_weights, len(note)) + EPSILON
        implied_sums = np.bincount(self._peaks.cell, peak_weights * implied_fundamentals, len(note))
        cell_sums = implied_sums + EPSILON * self.fundamentals
        note_weights = np.bincount(note, cell_weights)[note]
        note_sums = np.bincount(note, cell_sums)[note]
        # A weak frame stays near its note's pitch, and a struck note cannot bend at all.
        prior = np.where(self._struck[note], 10, 0.1 / np.bincount(note)[note])
        estimates = (cell_sums + prior * note_sums) / (cell_weights + prior * note_weights)
        written = hertz_of(self._notes["pitch"])[note]
        self.fundamentals = np.clip(estimates, written * 0.96, written * 1.04)

    def _update_gains(self, observed: Array) -> None:
        """Give each cell the gain that explains what its peaks `observed`, smoothed over time."""
        cells = self.cells
        envelope_sums = (self._envelopes * self._peaks.in_range).sum(axis=1)[cells.note] + EPSILON
        gains = np.bincount(self._peaks.cell, observed, len(self.gains)) / envelope_sums
        relative = gains / cells.prior_gain
        smooth = cells.prior_gain * (relative[cells.previous] + relative[cells.following]) / 2
        self.gains = gains + self._settings.gain_smoothing * (smooth - gains)

    def _update_envelopes(self, observed: Array) -> None:
        """Give each note the envelope that explains what its peaks `observed`, with its part's as a prior."""

        def sum_over_frames(values: Array) -> Array:
            return np.bincount(self._peaks.slot, values, self._envelopes.size).reshape(self._envelopes.shape)

        gain_sums = sum_over_frames(self.gains[self._peaks.cell])
        observed_sums = sum_over_frames(observed)
        note_gains = np.bincount(self.cells.note, self.gains, len(self._notes))
        prior = self._settings.part_prior * note_gains[:, None] + EPSILON
        part_envelopes = self._part_envelopes(observed_sums, gain_sums)
        self._envelopes = (observed_sums + prior * part_envelopes) / (gain_sums + prior)

    def _part_envelopes(self, observed: Array, gain_sums: Array) -> Array:
        """Adapt the prints to what the notes of each part `observed`. All arrays are (notes, partials)."""
        notes = self._notes
        prints = self._print_envelopes
        predicted = prints * gain_sums
        prior = self._settings.print_prior * np.median(predicted[:, 0]) * prints / prints[:, :1] + EPSILON

        # First by frequency, as an equaliser for each part.
        partial_hertz = self._ratios * hertz_of(notes["pitch"])[:, None]
        regions = (3 * np.log2(partial_hertz / 8)).astype(int).clip(0, _REGIONS - 1)
        regions += _REGIONS * notes["part"][:, None]
        observed_nearby = np.bincount(regions.ravel(), observed.ravel())[regions]
        predicted_nearby = np.bincount(regions.ravel(), predicted.ravel())[regions]
        equalised = prints * (observed_nearby + prior) / (predicted_nearby + prior)

        # Then by the number of the partial, among the part's notes of about the same pitch.
        for part in np.unique(notes["part"]):
            in_part = notes["part"] == part
            keys, key_of_note = np.unique(np.rint(notes["pitch"][in_part]), return_inverse=True)
            distances = np.abs(keys[:, None] - keys) / self._settings.pitch_reach
            weights = np.exp(-np.minimum(distances, 50))[:, key_of_note]
            observed_nearby[in_part] = (weights @ observed[in_part])[key_of_note]
            predicted_nearby[in_part] = (weights @ (equalised[in_part] * gain_sums[in_part]))[key_of_note]
        return np.asarray(equalised * (observed_nearby + prior) / (predicted_nearby + prior))
