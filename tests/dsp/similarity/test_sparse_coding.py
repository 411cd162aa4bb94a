"""Each paper's method, on signals whose answer is known."""

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.stats import multivariate_normal

from sounds import clicks, example, tone
from timbrel.dsp.arrays import unit_rows
from timbrel.dsp.drums import detectors, mfcc, periodicity
from timbrel.dsp.errors import SoundError
from timbrel.dsp.features.spectra import BIN_HZ, BINS, RATE, log_mel, mel_filters, mel_power, power_spectra
from timbrel.dsp.similarity import sparse_coding
from timbrel.dsp.similarity.dictionary_learning import learn_dictionary
from timbrel.dsp.similarity.sparse_coding import SPARSITY, Dictionary, sparse_features
from timbrel.dsp.tagging import spectrum_match
from timbrel.dsp.tagging.chunks import ChunkStream, sounding_power
from timbrel.dsp.tagging.spectrum_match import NoteBank, with_families
from timbrel.dsp.vocabulary import INSTRUMENT_LABELS, INSTRUMENTS


def test_a_sine_has_its_power_in_its_bin():
    power = power_spectra(tone(1500, 1, RATE, partials=1))[10]
    assert power.argmax() * BIN_HZ == 1500
    assert power.sum() == pytest.approx(0.2**2 / 2, rel=1e-3)


def test_the_network_input_ignores_loudness():
    loud, soft = (
        log_mel(mel_power(power_spectra(gain * example("nocturne", RATE)[RATE : 9 * RATE]))) for gain in (1, 0.01)
    )
    assert np.allclose(loud, soft, atol=1e-3)


@pytest.mark.parametrize("seconds", [0.01, 41.5, 42, 83.2])
def test_stretches_cover_every_sample_once(seconds):
    samples = np.random.default_rng(0).uniform(0.1, 1, int(seconds * RATE)).astype(np.float32)
    stretches = ChunkStream(np.array_split(np.concatenate([np.zeros(777, np.float32), samples]), 13))
    joined = np.concatenate([each.samples.reshape(-1, RATE // 3)[each.core_steps].ravel() for each in stretches])
    assert np.array_equal(np.trim_zeros(joined, "b"), samples)
    assert stretches.start == pytest.approx(777 / RATE)


def test_the_residual_drops_partials_and_keeps_noise():
    kept = [
        periodicity.noise_residual(power)[5:-5].sum() / power[5:-5].sum()
        for power in map(power_spectra, (tone(220, 2, RATE), np.random.default_rng(0).normal(size=2 * RATE)))
    ]
    assert kept[0] < 0.02
    assert kept[1] > 0.25


def test_the_autocorrelation_peaks_at_the_beat():
    power = power_spectra(clicks(6, RATE, 0.75) + tone(110, 6, RATE))
    ratios = periodicity.band_energy_ratios(periodicity.noise_residual(power) @ mel_filters(periodicity.BANDS))
    assert 10 + periodicity.summary_autocorrelation(ratios, 48)[3, 10:].argmax() == 0.75 * 48


def test_a_beat_is_more_periodic_than_steady_noise():
    hiss = np.random.default_rng(1).normal(0, 1e-3, 6 * RATE) + tone(110, 6, RATE)
    beat, steady = (periodicity.periodicity(power_spectra(sound))[2:4] for sound in (hiss + clicks(6, RATE, 0.5), hiss))
    assert beat.min() > 3 * steady.max()


def test_the_gmm_ratio_is_that_of_its_densities():
    model = detectors.shipped_drum_model()
    features = mfcc.cepstra(mel_power(power_spectra(example("open-road", RATE)[RATE : 2 * RATE])))
    without, with_drums = (
        np.logaddexp.reduce(
            [np.log(w) + multivariate_normal(m, np.diag(v)).logpdf(features) for w, m, v in zip(*mixture)]
        )
        for mixture in zip(model.weights, model.means, model.variances)
    )
    assert np.allclose(model.timbre_ratio(features), with_drums - without, atol=0.01)


def test_only_the_top_two_of_the_five_nearest_vote():
    angles = np.array([0, 0.01, 0.02, 0.03, 0.04, 1, 1, 1])
    notes = np.column_stack([np.cos(angles), np.sin(angles)])
    names = ["cello", "flute", "cello", "flute", "tuba", "harp", "harp", "harp"]
    bank = NoteBank(np.eye(2), notes, np.array([INSTRUMENTS.index(name) for name in names]))
    heard, silence = with_families(bank.vote(np.array([[1.0, 0], [0, 0]])))
    votes = {name: vote for name, vote in zip(INSTRUMENT_LABELS, heard) if vote}
    assert votes == pytest.approx(dict.fromkeys(["cello", "flute", "strings", "woodwinds"], 0.4), abs=1e-3)
    assert not silence.any()


def test_the_bank_covers_the_vocabulary():
    assert set(spectrum_match.shipped_note_bank().owners) == set(range(len(INSTRUMENTS)))


def test_sparse_codes_come_near_the_exact_lasso():
    atoms = sparse_coding.shipped_dictionary().atoms.astype(np.float64)
    features = sparse_features(sounding_power([example("open-road", RATE)]))[::10]
    # The non-negative lasso is a non-negative least-squares problem with a shifted target.
    shift = SPARSITY * np.linalg.pinv(atoms) @ np.ones(len(atoms))
    exact = np.array([nnls(atoms.T, row - shift)[0] for row in features])
    codes = sparse_coding.shipped_dictionary().encode(features)
    assert codes.min() == 0
    assert (codes > 0).mean() < 0.3
    assert unit_rows(codes.mean(axis=0)) @ unit_rows(exact.mean(axis=0)) > 0.97
    assert np.allclose(sparse_coding.shipped_dictionary().encode(features, rounds=1000), exact, atol=5e-3)


def test_learning_finds_the_atoms_that_made_the_songs():
    rng = np.random.default_rng(0)
    true = unit_rows((rng.random((8, BINS)) ** 20).astype(np.float32))
    songs = [unit_rows((rng.random((60, 3)) ** 4 @ true[rng.permutation(8)[:3]]).astype(np.float32)) for _ in range(12)]
    learned = learn_dictionary(songs, size=8)
    assert (true @ learned.atoms.T).max(axis=1).min() > 0.97
    assert np.allclose(Dictionary.from_bytes(learned.to_bytes(), BINS).atoms, learned.atoms, atol=1e-3)
    with pytest.raises(SoundError, match="two tracks"):
        learn_dictionary(songs[:1])
