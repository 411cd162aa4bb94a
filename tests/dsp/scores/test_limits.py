"""A score past a limit is refused for that limit, before the work that it would cause."""

import io
import struct
import zipfile

import numpy as np
import pytest
import soxr

from duets import PARTS, RATE, duet, perform
from notation import END_OF_TRACK, REPEAT, beat, ending, midi, note, played, raw_midi, xml, zipped
from timbrel.dsp.alignment import align, features
from timbrel.dsp.alignment.following import Following
from timbrel.dsp.errors import SoundError
from timbrel.dsp.scores.crowding import crowding
from timbrel.dsp.scores.model import assemble
from timbrel.dsp.scores.reading import read_score

C_ON = b"\0\x90\x3c\x40"
C_OFF = b"\x64\x80\x3c\0"  # a beat later
UNREADABLE = note("H")  # reading it would give another message, so a limit that is named was applied first


def archive_of(files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return out.getvalue()


def understated(archive):
    """Make the directory say that the last file has 100 bytes."""
    data = bytearray(archive)
    struct.pack_into("<L", data, data.rindex(b"PK\1\2") + 24, 100)
    return bytes(data)


def timewise(parts, bars):
    bar = "".join(f'<part id="{number}"/>' for number in range(parts))
    return ("<score-timewise>" + f"<measure>{bar}</measure>" * bars + "</score-timewise>").encode()


REFUSED = {
    "written bars": (lambda: xml(UNREADABLE + ending(0, "start"), *[""] * 25_000), "has more than 20,000 bars"),
    "played bars": (lambda: xml(note("C") + '<barline><repeat times="999999999"/></barline>'), "repeats unfold"),
    "written notes": (lambda: xml(UNREADABLE + "<note><unpitched/></note>" * 200_000), "200,000 notes"),
    "played notes": (lambda: xml(note("C") * 21 + '<barline><repeat times="10000"/></barline>'), "200,000 notes"),
    "bars of all parts": (lambda: timewise(64, 8000), "500,000 bars, notes and rests"),
    "signs": (lambda: xml(UNREADABLE + "<sound/>" * 200_001), "200,000 signs"),
    "parts": (lambda: timewise(65, 1), "64 parts"),
    "elements": (lambda: b"<a></b>" + b"<a/>" * 2_000_000, "2,000,000 XML elements"),
    "attributes": (lambda: b"<a " + b'b="" ' * 1_500_001 + b"/>", "1,500,000 XML attributes"),
    "names": (lambda: xml("".join(f"<a{number}/>" for number in range(10_000))), "10,000 kinds"),
    "default attributes": (lambda: b'<!DOCTYPE a [<!ATTLIST note a CDATA "b">]>' + xml(note("C")), "declares XML"),
    "broken UTF-16": (lambda: "<a>".encode("utf-16") + b"\0\xdc" * 9, "not well-formed"),
    "many files": (lambda: archive_of({f"{number}.xml": "" for number in range(5000)}), "too many files"),
    "container": (lambda: archive_of({"META-INF/container.xml": "<a/>" * 60_000}), "too many files"),
    "lying size": (lambda: understated(zipped(xml(note("C")))), "archive is damaged"),
    "MIDI size": (lambda: raw_midi(bytes(2_000_000)), "larger than 2 MB"),
    "MIDI notes": (lambda: raw_midi(C_ON + b"\0\x3c\x40" * 200_000), "200,000 notes"),
    "MIDI parts": (lambda: raw_midi(*[C_ON] * 65_535), "64 parts"),
    "endless number": (lambda: raw_midi(C_ON + b"\xff" * 200 + C_OFF), "number in it is too long"),
    "endless sysex": (lambda: raw_midi(C_ON + b"\0\xf0\xff\xff\xff\x7f"), "cut off"),
    "missing track": (lambda: raw_midi(C_ON + C_OFF, C_ON)[:-12], "cut off"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_score_past_a_limit_is_refused(case):
    make, cause = REFUSED[case]
    with pytest.raises(SoundError, match=cause):
        read_score(make())


def test_a_bracket_that_is_never_closed_loses_no_bar():
    data = xml(note("C"), ending(2, "start") + note("D"), *[""] * 10_000)
    assert played(data) == [(60, 0, 0.5), (62, 0.5, 1)]


def test_thousands_of_jumps_lose_no_bar():
    data = xml(note("C") + '<sound fine="yes"/>', *[note("D") + '<sound dacapo="yes"/>'] * 5000)
    assert [pitch for pitch, _, _ in played(data)].count(62) == 5000


def test_only_the_start_of_a_long_value_counts():
    assert read_score(xml(note("C"), name="ab " * 100_000)).parts[0].name == " ".join(["ab"] * 20)
    first = ending("1, " * 1000 + "2", "start") + note("D") + ending(1, "stop") + REPEAT
    assert [pitch for pitch, _, _ in played(xml(note("C"), first))] == [60, 62, 60]


@pytest.mark.parametrize("encoding", ["idna", "punycode", "rot13", "zlib", "unicode_escape", "undefined", "nothing"])
def test_a_declared_codec_that_is_not_for_files_is_passed_over(encoding):
    declaration = f'<?xml version="1.0" encoding="{encoding}"?>'.encode()
    data = declaration + xml(note("C"), name=r"Flûte \x41").decode().encode("cp1252")
    assert read_score(data).parts[0].name == r"Flûte \x41"


def test_an_empty_internal_subset_is_read():
    assert played(b'<!DOCTYPE score-partwise SYSTEM "partwise.dtd" []>' + xml(note("C"))) == [(60, 0, 0.5)]


def test_a_large_file_in_an_archive_is_read():
    noise = np.random.default_rng(0).bytes(400_000).hex()
    assert played(zipped(xml(f"<!--{noise}-->" + note("C")))) == [(60, 0, 0.5)]


def test_all_notes_off_ends_the_notes_of_its_own_channel():
    data = raw_midi(C_ON + b"\0\x91\x3e\x40" + b"\x64\xb0\x7b\0" + b"\0\x7b\0" * 1000 + b"\x64" + END_OF_TRACK)
    assert played(data) == [(60, 0, 0.5), (62, 0, 1)]


def test_crowding_is_that_of_the_busiest_stretch():
    starts = np.array([0.0, 100, 100, 100, 115])
    ends = np.array([500.0, 140, 140, 140, 129.7])
    assert crowding(starts, ends) == pytest.approx(4.5)


@pytest.fixture(scope="module")
def samples():
    return soxr.resample(perform(duet())[0].sum(axis=0), RATE, features.RATE)


CROWDED = {
    "one instant": lambda: assemble(PARTS, [(0, 30 + n % 60, 0, 0, 80) for n in range(5000)]),
    "held for hours": lambda: assemble(PARTS, [(n % 2, 30 + n % 60, n, 20_000, 80) for n in range(1000)]),
    "tempo of zero": lambda: read_score(midi(["", (0, "set_tempo", {"tempo": 0}), *beat(60) * 1000])),
}


@pytest.mark.parametrize("case", CROWDED)
def test_a_score_too_crowded_for_the_recording_is_refused_before_analysis(case, samples, monkeypatch):
    monkeypatch.delattr(features, "recording_bands")
    with pytest.raises(SoundError, match="too many notes for this recording"):
        align.align(samples, CROWDED[case]())


def test_hours_of_notes_are_not_forced_into_seconds(samples, monkeypatch):
    monkeypatch.delattr(align, "time_notes")
    monkeypatch.setattr(align, "follow", lambda *_: Following(shift=0))
    score = assemble(PARTS, [(0, 30 + n % 60, n, n + 1, 80) for n in range(15_000)])
    with pytest.raises(SoundError, match="too many notes for this recording"):
        align.align(samples, score)


def test_a_wrong_score_is_not_refined(samples, monkeypatch):
    refined = align.align(samples, duet(seed=3))
    monkeypatch.delattr(align, "time_notes")
    rough = align.align(samples, duet(seed=3), least_confidence=refined.confidence + 0.01)
    assert rough.confidence == refined.confidence
