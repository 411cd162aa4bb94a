"""Whatever the bytes, the reader gives a sound score or one line."""

import io

import mido
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from notation import MUSICXML, beat, midi, raw_midi, xml, zipped
from timbrel.dsp.errors import SoundError
from timbrel.dsp.scores import midi_events, model
from timbrel.dsp.scores.midi import write_midi
from timbrel.dsp.scores.reading import read_score


def checked(data):
    """Return the score, or None if it is refused."""
    try:
        score = read_score(data)
    except SoundError as error:
        assert len(str(error).splitlines()) == 1
        assert len(str(error)) < 200
        assert "; " in str(error)  # a cause, then a remedy
        return None
    notes = score.notes
    assert (np.diff(notes["start"]) >= 0).all()
    assert (notes["start"] >= 0).all()
    assert (notes["end"] > notes["start"]).all()
    assert (notes["end"] <= model.LONGEST_SECONDS + model.SHORTEST_NOTE).all()
    assert ((notes["pitch"] >= 0) & (notes["pitch"] <= 127)).all()
    assert ((notes["velocity"] >= 1) & (notes["velocity"] <= 127)).all()
    assert set(notes["part"]) == set(range(len(score.parts)))
    names = [part.name.casefold() for part in score.parts]
    assert len({*names, model.RESIDUAL}) == len(names) + 1
    assert all(len(name.splitlines()) == 1 for name in names)
    assert len(read_score(write_midi(score)).notes) == len(notes)
    return score


def filled(template, *values):
    return st.builds(template.format, *values)


def joined(pieces, most):
    return st.lists(pieces, max_size=most).map("".join)


SMALL = st.integers(0, 5)
ODD = st.sampled_from(["", "-1", "0.5", "1e-300", "999999999", "nan", "inf", "1,5", "1\n2", "٣", "yes"])
NUMBER = st.one_of(SMALL, st.integers(1, 3), st.integers(-2, 130), ODD)
KIND = st.sampled_from(["start", "stop", "change", "continue", "discontinue", ""])
PITCH = filled("<pitch><step>{}</step><octave>{}</octave></pitch>", st.sampled_from("CDg"), SMALL)
ORNAMENT = st.sampled_from(["<chord/>", "<grace/>", "<cue/>", '<tie type="start"/>', '<instrument id="I"/>'])
SOUND = st.sampled_from(["tempo", "dynamics", "damper-pedal", "segno", "coda", "dacapo", "dalsegno", "tocoda", "fine"])
ITEM = st.one_of(
    filled("<note>{}{}<duration>{}</duration></note>", joined(ORNAMENT, 2), PITCH, SMALL),
    filled('<note dynamics="{}"><unpitched/><duration>{}</duration></note>', NUMBER, NUMBER),
    filled("<{0}><duration>{1}</duration></{0}>", st.sampled_from(["backup", "forward", "note"]), NUMBER),
    filled("<attributes><divisions>{}</divisions></attributes>", NUMBER),
    filled("<attributes><transpose><chromatic>{}</chromatic></transpose></attributes>", NUMBER),
    filled("<attributes><time><beats>{}</beats><beat-type>{}</beat-type></time></attributes>", NUMBER, NUMBER),
    filled("<direction><metronome><per-minute>{}</per-minute></metronome></direction>", NUMBER),
    filled('<direction><pedal type="{}"/></direction>', KIND),
    filled('<sound {}="{}"/>', SOUND, NUMBER),
    filled('<barline><repeat direction="{}" times="{}"/></barline>', st.sampled_from(["forward", "backward"]), SMALL),
    filled('<barline><ending number="{}" type="{}"/></barline>', NUMBER, KIND),
)
BARS = st.lists(joined(ITEM, 5), min_size=1, max_size=4)
NAME = st.sampled_from(["", "Flute", "flute", "Flute 1", "residual", "a\nb", "ß", "SS", "\x85"])


@settings(max_examples=100)
@given(st.lists(st.tuples(NAME, BARS), min_size=1, max_size=3))
def test_partwise_and_timewise_scores_read_alike(parts):
    listing = ""
    partwise = ""
    measures = {}
    for number, (name, bars) in enumerate(parts):
        listing += f'<score-part id="{number}"><part-name>{name}</part-name></score-part>'
        partwise += f'<part id="{number}">' + "".join(f"<measure>{bar}</measure>" for bar in bars) + "</part>"
        for place, bar in enumerate(bars):
            measures[place] = measures.get(place, "") + f'<part id="{number}">{bar}</part>'
    timewise = "".join(f"<measure>{measure}</measure>" for measure in measures.values())
    one = checked(f"<score-partwise><part-list>{listing}</part-list>{partwise}</score-partwise>".encode())
    other = checked(f"<score-timewise><part-list>{listing}</part-list>{timewise}</score-timewise>".encode())
    assert (one is None) == (other is None)
    if one is not None:
        assert one.parts == other.parts
        assert one.notes.tolist() == other.notes.tolist()


TIME = st.sampled_from([0, 1, 100, 200, 20_000]) | st.integers(0, 2**28 - 1)
BYTE = st.integers(0, 127)
KEY = st.sampled_from([0, 60, 127])
CHANNEL = st.sampled_from([0, 1, 9])
CONTROLLER = st.sampled_from([7, 64, 120, 123])


def messages(kind, **fields):
    return st.builds(mido.Message, st.just(kind), time=TIME, **fields)


MESSAGE = st.one_of(
    messages("note_on", channel=CHANNEL, note=KEY, velocity=BYTE),
    messages("note_off", channel=CHANNEL, note=KEY),
    messages("control_change", channel=CHANNEL, control=CONTROLLER, value=BYTE),
    messages("program_change", channel=CHANNEL, program=BYTE),
    messages("aftertouch", value=BYTE),
    messages("pitchwheel"),
    messages("sysex", data=st.lists(BYTE, max_size=3)),
    st.builds(mido.MetaMessage, st.just("set_tempo"), time=TIME, tempo=st.integers(0, 2**24 - 1)),
    st.builds(mido.MetaMessage, st.just("track_name"), time=TIME, name=NAME),
)


@settings(max_examples=100)
@given(st.lists(st.lists(MESSAGE, max_size=10), min_size=1, max_size=3), st.sampled_from([1, 480, 32767, -6360, -256]))
def test_midi_notes_are_read_as_mido_wrote_them(tracks, division):
    out = io.BytesIO()
    mido.MidiFile(ticks_per_beat=division, tracks=[mido.MidiTrack(track) for track in tracks]).save(file=out)
    written = []
    for number, track in enumerate(tracks):
        tick = 0
        for message in track:
            tick += message.time
            if message.type == "note_on":
                written.append((tick, number, midi_events.NOTE_ON, message.channel, message.note, message.velocity))
    events = midi_events.parse(out.getvalue()).events
    assert [event for event in events if event[2] == midi_events.NOTE_ON] == sorted(written, key=lambda each: each[0])
    if score := checked(out.getvalue()):
        assert len(score.notes) == sum(velocity > 0 for *_, velocity in written)


@settings(max_examples=100)
@given(st.binary(max_size=12), st.integers(0, 0xFFFF))
def test_any_bytes_in_a_track_are_read_or_refused(junk, division):
    checked(raw_midi(b"\0\x90\x3c\x40" + junk, division=division))


SAMPLES = [xml(*bars) for bars, _ in MUSICXML.values()]
SAMPLES += [zipped(SAMPLES[0]), SAMPLES[0].decode().encode("utf-16")]
SAMPLES += [midi(["a", (9, "set_tempo", {"tempo": 9}), *beat(60)], ["", *beat(38, 9)])] * 3
JUNK = st.binary(max_size=3) | st.sampled_from([b"-", b"0", b"99", b"e9", b"\n", b"\xff\xff\xff\xff"])


@settings(max_examples=300)
@given(st.sampled_from(SAMPLES), st.lists(st.tuples(st.integers(0, 9999), JUNK), min_size=1, max_size=3))
def test_a_damaged_score_is_read_or_refused(data, changes):
    for where, junk in changes:
        place = where % len(data)
        data = data[:place] + junk + data[place + 1 :]
    checked(data)
