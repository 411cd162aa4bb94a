"""`align`, `stems` and `remix` on a recording that plays only some of its score."""

import numpy as np
import pytest
import soundfile
from recitals import FIRST, NOTE_SECONDS, OTHER, RATE, A, pitches_of, play, work

from sounds import write
from timbrel.search import Mix, NoteEdit, ScoreMismatchError, Split, TimbrelError


def record(music, *sections):
    (music / "recital.musicxml").write_bytes(work())
    return write(music / "recital.wav", play(pitches_of(*sections)), RATE, subtype="FLOAT")


def test_a_movement_is_found_or_picked_and_keeps_its_score_times(library, music):
    recital = record(music, FIRST, A, A)
    assert len(library.align(recital).notes) == 96
    picked = library.align(recital, movement=2)
    assert [note.score_time for note in picked.notes] == [16 + beat / 2 for beat in range(64)]
    assert picked.covered == [pytest.approx((32 * NOTE_SECONDS, 96 * NOTE_SECONDS), abs=0.2)]


def test_a_movement_that_is_missing_or_not_played_is_refused(library, music):
    recital = record(music, FIRST)
    with pytest.raises(ScoreMismatchError, match=r"movement 2 of .* to be played .*; choose another movement"):
        library.align(recital, movement=2)
    with pytest.raises(TimbrelError, match=r"recital\.musicxml.*no movement 0; choose from 1 to 2"):
        library.stems(recital, music / "parts", Split(movement=0))


def test_what_the_score_does_not_cover_stays_in_the_residual(library, music, tmp_path):
    recital = record(music, OTHER[:8], FIRST)
    flute, residual = library.stems(recital, tmp_path / "parts")
    assert flute.summary == "movement 1, bars 1 to 8; the score covers 0:14 to 0:29 of the recording"
    whole = soundfile.read(recital)[0]
    left_over = soundfile.read(residual.path)[0]
    assert left_over[: 14 * RATE] == pytest.approx(whole[: 14 * RATE], abs=1e-4)
    assert left_over[15 * RATE :].std() < 0.1 * whole.std()


def test_a_note_is_edited_on_one_of_its_passes_alone(library, music, tmp_path):
    recital = record(music, FIRST, FIRST)
    second_pass = 36.5 * NOTE_SECONDS
    edit = NoteEdit(part="flute", time=second_pass, mute=True)
    remixed = soundfile.read(library.remix(recital, tmp_path / "out.wav", Mix(notes=[edit])).path)[0]

    def level(seconds):
        return remixed[round((seconds - 0.1) * RATE) : round((seconds + 0.1) * RATE)].std()

    assert level(second_pass) < 0.1 * level(4.5 * NOTE_SECONDS)


def test_an_ultrastar_file_beside_the_song_gives_the_band_too(library, music):
    pitches = pitches_of(FIRST, A)
    voice = play(pitches)
    band = 1.3 * play(np.array(pitches_of(OTHER)) - 17)
    song = write(music / "song.wav", voice + band, RATE, subtype="FLOAT")
    lines = [f": {5 * number} 5 {pitch - 72} la" for number, pitch in enumerate(pitches)]
    (music / "song.txt").write_text("\n".join(["#TITLE:Song", "#BPM:150", *lines, "E"]))
    arrays = library.stem_arrays(song)
    assert list(arrays.samples) == ["voice", "drums", "bass", "residual"]
    assert arrays.summary.endswith("; split by the score and the built-in model")
    assert sum(arrays.samples.values())[0] == pytest.approx(voice + band, abs=1e-4)
    by_score_alone = library.stem_arrays(song, Split(method="energy-split")).samples
    assert list(by_score_alone) == ["voice", "residual"]
    assert (by_score_alone["voice"][0] - voice).std() < 0.7 * band.std()


def test_lyrics_beside_a_song_are_no_score(library, music):
    song = write(music / "song.wav", play(pitches_of(FIRST)), RATE)
    (music / "song.txt").write_text("La la la")
    with pytest.raises(TimbrelError, match="has no score yet"):
        library.align(song)
