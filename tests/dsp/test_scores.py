"""Scores are read as they sound."""

import io
import zipfile

import mido
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from timbrel.dsp.errors import SoundError
from timbrel.dsp.scores.midi import write_midi
from timbrel.dsp.scores.reading import read_score


def midi(*tracks, kind=1):
    """Each track is a name, then (ticks since the last event, message type, fields). A beat is 100 ticks."""
    file = mido.MidiFile(type=kind, ticks_per_beat=100)
    for name, *events in tracks:
        track = file.add_track(name)
        for time, what, fields in events:
            track.append((mido.MetaMessage if what == "set_tempo" else mido.Message)(what, time=time, **fields))
    out = io.BytesIO()
    file.save(file=out)
    return out.getvalue()


def beat(pitch, channel=0):
    return [(0, "note_on", {"note": pitch, "channel": channel}), (100, "note_off", {"note": pitch, "channel": channel})]


def note(step, beats=1, extra=""):
    return f"<note>{extra}<pitch><step>{step}</step><octave>4</octave></pitch><duration>{beats}</duration></note>"


def xml(*bars, name="Flute"):
    measures = "".join(f"<measure>{bar}</measure>" for bar in bars)
    listing = f'<part-list><score-part id="P"><part-name>{name}</part-name></score-part></part-list>'
    return f'<score-partwise>{listing}<part id="P">{measures}</part></score-partwise>'.encode()


def zipped(data):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("META-INF/container.xml", '<container><rootfile full-path="x/s.xml"/></container>')
        archive.writestr("x/s.xml", data)
    return out.getvalue()


def played(data):
    return [(pitch, round(start, 3), round(end, 3)) for _, pitch, start, end, _ in read_score(data).notes.tolist()]


def test_midi_tempo_changes_reach_other_tracks():
    data = midi(["", (100, "set_tempo", {"tempo": 2_000_000})], ["a", *beat(60), *beat(62)])
    assert played(data) == [(60, 0, 0.5), (62, 0.5, 2.5)]


def test_the_sustain_pedal_holds_a_note_until_it_is_struck_again():
    down, up = ((time, "control_change", {"control": 64, "value": value}) for time, value in ((0, 127), (100, 0)))
    assert played(midi(["a", down, *beat(60), *beat(64), *beat(60), up])) == [(60, 0, 1), (64, 0.5, 2), (60, 1, 2)]


def test_parts_are_named_by_track_then_instrument_and_never_alike():
    bassoon = (0, "program_change", {"program": 70, "channel": 2})
    tracks = ["Violin", *beat(70)], ["violin", *beat(65, 1)], ["", bassoon, *beat(50, 2)], ["", *beat(38, 9)]
    parts = read_score(midi(*tracks, ["residual", *beat(40, 3)])).parts
    assert [part.name for part in parts] == ["Violin 1", "violin 2", "bassoon", "drums", "residual 1"]
    assert [part.percussion for part in parts] == [False, False, False, True, False]


def test_type_0_has_a_part_for_each_channel():
    assert len(read_score(midi(["A song", *beat(60), *beat(40, 1)], kind=0)).parts) == 2


def test_a_written_score_reads_back():
    score = read_score(midi(["Flöte", *beat(60), *beat(60)], ["", *beat(38, 9)]))
    again = read_score(write_midi(score))
    assert [part.name for part in again.parts] == ["Flöte", "drums"]
    assert np.array_equal(again.notes, score.notes)


def ending(number, kind):
    return f'<barline><ending number="{number}" type="{kind}"/></barline>'


REPEAT = '<barline><repeat direction="backward"/></barline>'
B_FLAT = "<attributes><transpose><chromatic>-2</chromatic></transpose></attributes>"
MUSICXML = {
    "chord": ([note("C") + note("E", extra="<chord/>") + note("G")], [(60, 0, 0.5), (64, 0, 0.5), (67, 0.5, 1)]),
    "tie": ([note("C", extra='<tie type="start"/>'), note("C", 2)], [(60, 0, 1.5)]),
    "tempo": ([note("C") + '<sound tempo="30"/>' + note("D")], [(60, 0, 0.5), (62, 0.5, 2.5)]),
    "transposing": ([B_FLAT + note("D")], [(60, 0, 0.5)]),
    "two voices": ([note("C", 2) + "<backup><duration>1</duration></backup>" + note("E")], [(60, 0, 1), (64, 0.5, 1)]),
    "pedal": (
        ['<direction><pedal type="start"/></direction>' + note("C") + note("E")],
        [(60, 0, 1), (64, 0.5, 1)],
    ),
    "endings": (
        [note("C"), ending(1, "start") + note("D") + ending(1, "stop") + REPEAT, ending(2, "start") + note("E")],
        [(60, 0, 0.5), (62, 0.5, 1), (60, 1, 1.5), (64, 1.5, 2)],
    ),
    "da capo al fine": (
        [note("C") + '<sound fine="yes"/>', note("D") + '<sound dacapo="yes"/>'],
        [(60, 0, 0.5), (62, 0.5, 1), (60, 1, 1.5)],
    ),
}


@pytest.mark.parametrize("case", MUSICXML)
def test_musicxml(case):
    bars, notes = MUSICXML[case]
    assert played(xml(*bars)) == played(zipped(xml(*bars))) == notes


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
    "nested": lambda: b"<a>" * 100_000,
    "larger than 40 MB": lambda: zipped(b"<a>" + b" " * 41_000_000),
    "hours": lambda: xml(note("C", 10**8)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_bad_scores_are_refused_with_their_cause(cause):
    with pytest.raises(SoundError, match=cause):
        read_score(REFUSED[cause]())


SAMPLES = [midi(["a", (9, "set_tempo", {"tempo": 9}), *beat(60)]), *(xml(*bars) for bars, _ in MUSICXML.values())]


@settings(max_examples=300)
@given(st.sampled_from(SAMPLES), st.floats(0, 1), st.binary(max_size=3) | st.sampled_from([b"-", b"0", b"99", b"e9"]))
def test_a_damaged_score_is_read_or_refused(data, where, junk):
    place = int(where * len(data))
    try:
        notes = read_score(data[:place] + junk + data[place + 1 :]).notes
    except SoundError as error:
        assert "\n" not in str(error)
    else:
        assert (notes["end"] > notes["start"]).all()
