"""Fit the likelihoods of Heittola's drum detectors.

python -m training.fit_drums
"""

from dataclasses import asdict

import numpy as np
from scipy.stats import gaussian_kde
from sklearn.mixture import GaussianMixture

from timbrel.dsp.arrays import Array
from timbrel.dsp.drums.detectors import DrumModel
from timbrel.dsp.drums.mfcc import cepstra
from timbrel.dsp.drums.periodicity import periodicity
from timbrel.dsp.features.spectra import RATE, mel_power, power_spectra
from timbrel.dsp.vocabulary import COLUMN, DRUMS

from .sources.paths import MODELS, WORK
from .sources.recordings import FOLDS, LabelledRecording, clips, genre_excerpts, samples

COMPONENTS = 24  # the paper's best order
FRAME_STRIDE = 4  # neighbouring frames add little


def drum_clips(candidates: list[LabelledRecording], *, drums: bool) -> list[LabelledRecording]:
    """Keep the clips that are known to have drums, or known to lack them."""
    return [clip for clip in candidates if clip.labels[COLUMN[DRUMS]] == drums]


def whole_seconds(clip: LabelledRecording) -> Array:
    sound = samples(clip.path)
    return sound[: len(sound) // RATE * RATE]


def _fit_mixture(rows: Array) -> GaussianMixture:
    mixture = GaussianMixture(COMPONENTS, covariance_type="diag", reg_covar=1e-2, tol=1e-2, random_state=0)
    return mixture.fit(rows)


def fit(training: list[LabelledRecording]) -> DrumModel:
    """Fit a GMM of the MFCCs and a density of the periodicity, first without drums and then with them."""
    mfccs = []
    log_peaks = []
    for drums in (False, True):
        spectra = [power_spectra(whole_seconds(clip)) for clip in drum_clips(training, drums=drums)]
        mfccs.append(np.vstack([cepstra(mel_power(power))[::FRAME_STRIDE] for power in spectra]))
        peaks = np.concatenate([periodicity(power) for power in spectra])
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
    WORK.mkdir(parents=True, exist_ok=True)
    for fold in range(FOLDS + 1):
        model = fit([clip for clip in clips() + genre_excerpts() if clip.fold != fold])
        is_shipped = fold == FOLDS  # this one holds no clip out
        path = MODELS / "drums.npz" if is_shipped else WORK / f"drums-{fold}.npz"
        np.savez(path, **asdict(model))


if __name__ == "__main__":
    main()
