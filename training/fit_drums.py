"""Fit the likelihoods of Heittola's drum detectors.

python -m training.fit_drums
"""

from collections.abc import Iterator
from dataclasses import asdict
from typing import NamedTuple

import numpy as np
from scipy.stats import gaussian_kde
from sklearn.mixture import GaussianMixture

from timbrel.dsp.arrays import Array
from timbrel.dsp.drums.detectors import DrumModel
from timbrel.dsp.drums.mfcc import cepstra
from timbrel.dsp.drums.periodicity import periodicity
from timbrel.dsp.features.spectra import RATE, mel_power, power_spectra
from timbrel.dsp.vocabulary import COLUMN, DRUMS

from . import runs
from .data.band_trials import line_up_trials
from .sources.multitracks import Multitrack, multitracks
from .sources.recordings import FOLDS, LabelledRecording, clips, genre_excerpts, samples, songs, works

COMPONENTS = 24  # the paper's best order
FRAME_STRIDE = 4  # neighbouring frames add little
EXCERPT_SECONDS = 10  # taken from the middle of a song or a work, so that it weighs as much as a clip


class Example(NamedTuple):
    """What the two detectors measure in one recording."""

    mfccs: Array
    """(frames, 2 * CEPSTRA)"""
    peaks: Array
    """(seconds,): its `periodicity`."""
    drums: bool
    fold: int


def drum_clips(candidates: list[LabelledRecording], *, drums: bool) -> list[LabelledRecording]:
    """Keep the clips that are known to have drums, or known to lack them."""
    return [clip for clip in candidates if clip.labels[COLUMN[DRUMS]] == drums]


def whole_seconds(clip: LabelledRecording) -> Array:
    sound = samples(clip.path)
    return sound[: len(sound) // RATE * RATE]


def middle_excerpt(recording: LabelledRecording) -> Array:
    """Return at most EXCERPT_SECONDS whole seconds from the middle of a recording."""
    sound = whole_seconds(recording)
    size = EXCERPT_SECONDS * RATE
    first = max(0, (len(sound) - size) // 2)
    return sound[first : first + size]


def acoustic_without_drums() -> list[LabelledRecording]:
    """Return the songs and works that lack drums. Those that have them may rest them in any excerpt."""
    return drum_clips(songs() + works(), drums=False)


def measured(sound: Array, *, drums: bool, fold: int) -> Example:
    power = power_spectra(sound)
    mfccs = cepstra(mel_power(power))[::FRAME_STRIDE]
    return Example(mfccs, periodicity(power), drums, fold)


def band_excerpts() -> Iterator[tuple[Multitrack, Array, bool]]:
    """Yield excerpts of the multitrack songs that have their drums apart, once with them and once without."""
    with_drums = [song for song in multitracks() if any(part.role == DRUMS for part in song.parts)]
    for song, left_out, mixture in line_up_trials(with_drums):
        label = mixture.whole[COLUMN[DRUMS]]
        if left_out in ("", DRUMS) and np.isfinite(label):
            yield song, mixture.sound, bool(label)


def band_examples() -> list[Example]:
    return [measured(sound, drums=drums, fold=song.fold) for song, sound, drums in band_excerpts()]


def training_examples() -> list[Example]:
    """Measure all recordings whose drums are known to be present or absent."""
    examples = []
    for drums in (False, True):
        for clip in drum_clips(clips() + genre_excerpts(), drums=drums):
            examples.append(measured(whole_seconds(clip), drums=drums, fold=clip.fold))
    for recording in acoustic_without_drums():
        examples.append(measured(middle_excerpt(recording), drums=False, fold=recording.fold))
    return examples + band_examples()


def _fit_mixture(rows: Array) -> GaussianMixture:
    mixture = GaussianMixture(COMPONENTS, covariance_type="diag", reg_covar=1e-2, random_state=0)
    return mixture.fit(rows)


def fit(examples: list[Example]) -> DrumModel:
    """Fit a GMM of the MFCCs and a density of the periodicity, first without drums and then with them."""
    mfccs = []
    log_peaks = []
    for drums in (False, True):
        of_class = [example for example in examples if example.drums == drums]
        mfccs.append(np.vstack([example.mfccs for example in of_class]))
        peaks = np.concatenate([example.peaks for example in of_class])
        log_peaks.append(np.log(peaks + 1e-4))

    # The mixtures are fitted on standardised MFCCs, and stored in the original units.
    all_mfccs = np.vstack(mfccs)
    mean = all_mfccs.mean(axis=0)
    spread = all_mfccs.std(axis=0)
    mixtures = [_fit_mixture((rows - mean) / spread) for rows in mfccs]

    low, high = np.percentile(np.concatenate(log_peaks), [2, 98])
    grid = np.linspace(low, high, 32)
    without_drums, with_drums = (gaussian_kde(values, 0.4).logpdf(grid) for values in log_peaks)
    return DrumModel(
        weights=np.stack([mixture.weights_ for mixture in mixtures]),
        means=np.stack([mixture.means_ * spread + mean for mixture in mixtures]),
        variances=np.stack([mixture.covariances_ * spread**2 for mixture in mixtures]),
        peaks=np.exp(grid),
        peak_ratios=with_drums - without_drums,
    )


def main() -> None:
    examples = training_examples()
    with runs.writing(runs.DRUM_MODEL) as path:
        np.savez(path, **asdict(fit(examples)))
    for fold in range(FOLDS):
        model = fit([example for example in examples if example.fold != fold])
        np.savez(runs.RUN / f"drums-{fold}.npz", **asdict(model))


if __name__ == "__main__":
    main()
