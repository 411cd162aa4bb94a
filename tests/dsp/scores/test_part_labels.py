"""Which instrument a part of a score vouches for."""

import pytest

from notation import END_OF_TRACK, beat, midi, note, raw_midi, xml
from timbrel.dsp.scores.model import Part
from timbrel.dsp.scores.part_labels import label_of
from timbrel.dsp.scores.reading import read_score

CASES = [
    ("Bassoon 2", None, "bassoon"),
    ("Fagotti I, II", 0, "bassoon"),
    ("Bsn.", 70, "bassoon"),
    ("Flûte1", 0, "flute"),
    ("Piano", 0, "piano"),
    ("Violin", 71, "violin"),
    ("Bass Clarinet in B♭", 71, "bass clarinet"),
    ("Bass Trombone", None, "trombone"),
    ("Double Basses", 48, "double bass"),
    ("Guitar", 0, "guitar"),
    ("Lead Guitar", 29, "electric guitar"),
    ("Strings", 0, "strings"),
    ("Flute or Violin", 40, "violin"),
    ("Flute or Violin", 0, None),
    ("Bass", 33, "electric bass"),
    ("Bass", 70, "bassoon"),
    ("Bass", 52, None),
    ("Bass", None, None),
    ("Horns", 61, "brass"),
    ("Track 3", 66, "saxophone"),
    ("Track 3", 0, None),
    ("Track 3", 80, None),
    ("Recorder", 73, None),
    ("Viola da gamba", 42, None),
    ("Bass Drum", 47, None),
    ("Melody", 73, None),
    ("Melodie (Alto Sax)", 65, None),
    ("Lead", 71, None),
    ("Lead 1 (square)", 80, None),
    ("Vocal melody", 73, "voice"),
    ("Lead Vocals", 81, "voice"),
    ("voice 2", 53, "voice"),
    ("Voice 2", 6, "harpsichord"),
]


def labels(data):
    score = read_score(data)
    return [label_of(part, score.notes["pitch"], has_lyrics=score.has_lyrics) for part in score.parts]


@pytest.mark.parametrize(("name", "program", "label"), CASES)
def test_the_name_decides_and_then_a_program_that_was_chosen(name, program, label):
    assert label_of(Part(name, program), [60], has_lyrics=False) == label


@pytest.mark.parametrize(("program", "label"), [(None, None), (0, None), (81, None), (53, None), (70, "bassoon")])
def test_the_name_that_an_unnamed_track_gets_from_its_program_tells_nothing(program, label):
    chosen = [] if program is None else [(0, "program_change", {"program": program})]
    assert labels(midi(["", *chosen, *beat(60)])) == [label]


@pytest.mark.parametrize(
    ("meta", "label"), [(b"\x05\x02la", None), (b"\x01\x06@KMIDI", None), (b"\x01\x02by", "flute")]
)
def test_a_program_may_stand_in_for_the_singer_of_a_karaoke_file(meta, label):
    melody = b"\0\xc0\x49\0\x90\x3c\x40\x64\x80\x3c\0"
    end = b"\0" + END_OF_TRACK
    assert labels(raw_midi(b"\0\xff" + meta + end, melody + end)) == [label]


def test_lyrics_in_musicxml_leave_the_names_to_decide():
    sung = xml(note("C", extra="<lyric><text>la</text></lyric>"))
    assert read_score(sung).has_lyrics
    assert not read_score(xml(note("C"))).has_lyrics
    assert labels(sung) == ["flute"]


@pytest.mark.parametrize(("keys", "label"), [([36, 38, 42], "drums"), ([42], None), ([76, 77, 81], None)])
def test_percussion_is_drums_if_it_is_a_kit(keys, label):
    assert label_of(Part("Percussion", 0, percussion=True), keys, has_lyrics=False) == label
