"""Tempo, key and energy of sounds whose answers are known."""

import json

import numpy as np
import pytest
import soundfile
import soxr

from sounds import PROJECT, clicks, example, tone
from timbrel.dsp import keys
from timbrel.dsp.analyse import analyse
from timbrel.dsp.descriptors import ENERGY, KEY, TEMPO
from timbrel.dsp.features.spectra import RATE, STEP
from timbrel.dsp.hearing_model import shipped_model
from timbrel.dsp.pace.key import pitch_spectra, tuning
from timbrel.dsp.pace.windows import spread_windows
from timbrel.dsp.requests import DescriptorRequest

CADENCES = {
    "major": [(0, 4, 7), (5, 9, 12), (7, 11, 14), (0, 4, 7)],
    "minor": [(0, 3, 7), (5, 8, 12), (7, 11, 14), (0, 3, 7)],
}


def pace(samples):
    requests = {each.name: DescriptorRequest(each) for each in (TEMPO, KEY, ENERGY)}
    results = analyse(shipped_model(), [np.asarray(samples, np.float32)], None, requests)
    return {name: json.loads(result) for name, result in results.items()}


def cadence(tonic, mode):
    """`tonic` is a MIDI number, which may be fractional."""
    chords = [
        sum(tone(440 * 2 ** ((tonic + step - 69) / 12), 1.5, RATE) for step in (chord[0] - 12, *chord))
        for chord in CADENCES[mode]
    ]
    return np.concatenate(chords * 2) / 2


@pytest.mark.parametrize("tempo", [60, 72, 93.5, 120, 128, 140, 160, 174])
def test_a_metronome_has_its_tempo_and_no_key(tempo):
    found = pace(clicks(20, RATE, 60 / tempo))
    assert found["tempo"] == pytest.approx(tempo, abs=0.2)
    assert found["key"] is None


@pytest.mark.parametrize(
    ("name", "tempo", "key"),
    [("open-road", 108, "A major"), ("night-grid", 124, "A minor"), ("front-porch", 112, "G major")],
)
@pytest.mark.parametrize("semitones", [0, 2])
def test_a_piece_played_faster_has_a_higher_tempo_and_key(name, tempo, key, semitones):
    speed = 2 ** (semitones / 12)
    found = pace(soxr.resample(example(name, RATE), RATE * speed, RATE))
    assert found["tempo"] == pytest.approx(tempo * speed, rel=0.005)
    assert keys.KEYS.index(found["key"]) == keys.KEYS.index(key) + semitones


@pytest.mark.parametrize("key", keys.KEYS)
def test_a_cadence_has_its_key_at_any_tuning(key):
    number = keys.KEYS.index(key)
    detuning = (-0.32, 0, 0.2)[number % 3]  # A = 432, 440 and 445 Hz
    assert pace(cadence(48 + number % 12 + detuning, key.split()[1]))["key"] == key


@pytest.mark.parametrize("offset", [-0.4, -0.15, 0, 0.3])
def test_the_tuning_is_measured(offset):
    assert tuning(pitch_spectra(cadence(57 + offset, "major").reshape(-1, STEP))) == pytest.approx(offset, abs=0.08)


def speech():
    samples, rate = soundfile.read(PROJECT / "tests/fixtures/spoken.ogg", dtype="float32")
    return soxr.resample(samples, rate, RATE)


@pytest.mark.parametrize(
    "make",
    [
        lambda: np.random.default_rng(0).normal(0, 0.1, 20 * RATE),
        lambda: np.cumsum(np.random.default_rng(0).normal(0, 0.001, 20 * RATE)),
        lambda: tone(110, 20, RATE),
        lambda: tone(440, 70, RATE, partials=1),
        lambda: tone(73.4, 20, RATE) + tone(110, 20, RATE),
        speech,
        lambda: example("open-road", RATE)[:RATE],
    ],
    ids=["hiss", "rumble", "drone", "long sine", "fifth", "speech", "one second"],
)
def test_some_sounds_have_neither_tempo_nor_key(make):
    found = pace(make())
    assert (found["tempo"], found["key"]) == (None, None)
    assert 0 <= found["energy"] <= 1


def test_a_beat_is_found_in_a_long_track_that_opens_and_ends_without_one():
    drone = tone(110, 80, RATE)
    assert pace(np.concatenate([drone, clicks(140, RATE, 60 / 132), drone]))["tempo"] == pytest.approx(132, abs=0.2)


def test_the_volume_and_silence_around_a_piece_change_nothing():
    loud = example("open-road", RATE)
    soft = np.concatenate([np.zeros(3 * RATE), loud / 30, np.zeros(20 * RATE)])
    assert pace(soft) == pytest.approx(pace(loud), abs=0.11)
    assert pace(soft)["energy"] == pytest.approx(pace(loud)["energy"], abs=0.011)


def test_bands_with_drums_drive_more_than_chamber_music(examples):
    energies = {track.path.stem: track.descriptors["energy"] for track in examples.find()}
    calm = [energies[name] for name in ("nocturne", "reverie", "cello-song")]
    driving = [energies[name] for name in ("late-drums", "open-road", "night-grid")]
    assert max(calm) < 0.35 < 0.5 < min(driving)


@pytest.mark.parametrize(("steps", "starts"), [(7, [0]), (25, [0, 7, 15]), (300, [45, 145, 245])])
def test_windows_cover_a_short_track_and_sample_a_long_one(steps, starts):
    assert spread_windows(np.arange(steps), 10, most=3)[:, 0].tolist() == starts


@pytest.mark.parametrize(
    ("key", "spellings"),
    [
        ("A minor", ["Am", "am", "A min", "a-minor", "8A", "08a", "1m", "8A - Am", "Am (8A)", "Amin"]),
        ("F# major", ["F#", "Gb", "G♭ major", "F sharp major", "2B", "7d", "f#maj"]),
        ("Bb minor", ["Bbm", "A#m", "3A", "b flat minor"]),
        ("B major", ["B", "1B", "Cb"]),
        ("Bb major", ["Bb", "6B"]),
        (None, ["o", "", "0", "H", "13A", "unknown", "A dorian", "-"]),
    ],
)
def test_keys_are_read_in_the_usual_spellings(key, spellings):
    assert {KEY.read(spelling) for spelling in spellings} == {key}


def test_keys_mix_with_their_neighbours_on_the_camelot_wheel():
    assert len({keys.camelot(key) for key in keys.KEYS}) == 24
    assert set(keys.compatible("A minor")) == {"A minor", "C major", "E minor", "D minor"}
    assert {keys.camelot(key) for key in keys.compatible(KEY.read("12B"))} == {"12B", "12A", "11B", "1B"}
