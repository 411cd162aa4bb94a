"""Scores are read as they sound."""

import numpy as np
import pytest

from notation import MUSICXML, beat, midi, note, played, raw_midi, xml, zipped
from timbrel.dsp.errors import SoundError
from timbrel.dsp.scores.midi import write_midi
from timbrel.dsp.scores.reading import read_score


def test_midi_tempo_changes_reach_other_tracks():
    data = midi(["", (100, "set_tempo", {"tempo": 2_000_000})], ["a", *beat(60), *beat(62)])
    assert played(data) == [(60, 0, 0.5), (62, 0.5, 2.5)]


def test_the_sustain_pedal_holds_a_note_until_it_is_struck_again():
    down = (0, "control_change", {"control": 64, "value": 127})
    up = (100, "control_change", {"control": 64, "value": 0})
    assert played(midi(["a", down, *beat(60), *beat(64), *beat(60), up])) == [(60, 0, 1), (64, 0.5, 2), (60, 1, 2)]


def test_parts_are_named_by_track_then_instrument_and_never_alike():
    bassoon = (0, "program_change", {"program": 70, "channel": 2})
    tracks = ["Violin", *beat(70)], ["violin", *beat(65, 1)], ["", bassoon, *beat(50, 2)], ["", *beat(38, 9)]
    parts = read_score(midi(*tracks, ["residual", *beat(40, 3)])).parts
    assert [part.name for part in parts] == ["Violin 1", "violin 2", "bassoon", "drums", "residual 1"]
    assert [part.percussion for part in parts] == [False, False, False, True, False]


def test_names_that_differ_only_in_how_an_accent_is_stored_are_numbered():
    names = [name.encode().decode("latin-1") for name in ("Fl\u00fbte", "Flu\u0302te")]
    parts = read_score(midi(*([name, *beat(60)] for name in names))).parts
    assert [part.name for part in parts] == ["Flûte 1", "Flûte 2"]


def test_type_0_has_a_part_for_each_channel():
    assert len(read_score(midi(["A song", *beat(60), *beat(40, 1)], kind=0)).parts) == 2


BETWEEN_ON_AND_OFF = {
    "unknown meta event": b"\xff\x60\1a",
    "impossible key": b"\xff\x59\2\x20\xff",
    "sysex": b"\xf0\3\x7e\1\xf7",
    "clock": b"\xf8",
}


@pytest.mark.parametrize("case", BETWEEN_ON_AND_OFF)
def test_other_events_keep_their_time_and_the_running_status(case):
    track = b"\0\x90\x3c\x40" + b"\x64" + BETWEEN_ON_AND_OFF[case] + b"\x64\x3c\0"
    assert played(raw_midi(track)) == [(60, 0, 1)]


def test_smpte_timing():
    division = 0xE728  # 25 frames a second, of 40 ticks
    assert played(raw_midi(b"\0\x90\x3c\x40\x64\x3c\0", division=division)) == [(60, 0, 0.1)]


def test_a_written_score_reads_back():
    score = read_score(midi(["Flöte", *beat(60), *beat(60)], ["", *beat(38, 9)]))
    again = read_score(write_midi(score))
    assert [part.name for part in again.parts] == ["Flöte", "drums"]
    assert np.array_equal(again.notes, score.notes)


@pytest.mark.parametrize("case", MUSICXML)
def test_musicxml(case):
    bars, notes = MUSICXML[case]
    assert played(xml(*bars)) == played(zipped(xml(*bars))) == notes


def test_namespace_prefixes_are_dropped():
    data = xml(note("C")).replace(b"<", b"<m:").replace(b"<m:/", b"</m:")
    assert played(data) == [(60, 0, 0.5)]


def test_unpitched_notes_make_a_percussion_part():
    assert read_score(xml("<note><unpitched/><duration>1</duration></note>")).parts[0].percussion


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_xml_in_any_encoding(encoding):
    assert read_score(xml(note("C"), name="Flûte").decode().encode(encoding)).parts[0].name == "Flûte"


REFUSED = {
    "empty": lambda: b"",
    "neither MIDI nor MusicXML": lambda: b"%PDF-1.4",
    "damaged": lambda: midi(["a", *beat(60)])[:-6],
    "no notes": lambda: midi(["a"]),
    "not a MusicXML score": lambda: b"<html/>",
    "entities": lambda: b'<!DOCTYPE a [<!ENTITY e SYSTEM "secret.txt">]>' + xml(note("C"), name="&e;"),
    "nested": lambda: b"<a>" * 100_000 + b"</a>" * 100_000,
    "larger than 40 MB": lambda: zipped(b"<a>" + b" " * 41_000_000),
    'has "1 2" where a number': lambda: xml(note("C", "1\n2")),
    'named "C D"': lambda: xml(note("C\nD")),
    "hours": lambda: xml(note("C", 10**8)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_bad_scores_are_refused_with_their_cause(cause):
    with pytest.raises(SoundError, match=cause):
        read_score(REFUSED[cause]())
