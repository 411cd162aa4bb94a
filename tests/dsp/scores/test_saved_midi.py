"""MIDI files as sequencers, notation programs and converters save them."""

import struct

import pytest

from notation import END_OF_TRACK, beat, midi, played, raw_midi
from timbrel.dsp.errors import SoundError
from timbrel.dsp.scores.reading import read_score


def program(number, channel=0):
    return 0, "program_change", {"program": number, "channel": channel}


def control(controller, value, channel=0):
    return 0, "control_change", {"control": controller, "value": value, "channel": channel}


def sysex(digits):
    return 0, "sysex", {"data": bytes.fromhex(digits)}


def chord(*channels):
    """A beat with one note on each channel."""
    ons, offs = zip(*(beat(50 + channel, channel) for channel in channels))
    return [*ons, offs[0], *((0, *off[1:]) for off in offs[1:])]


def parts(data):
    score = read_score(data)
    return {part.name: score.notes["pitch"][score.notes["part"] == n].tolist() for n, part in enumerate(score.parts)}


def programs(number, channels):
    return [program(number, channel) for channel in channels]


PLAYERS = {
    "pizzicato and tremolo": (
        ["Cello", program(42), program(45, 1), program(44, 2), *beat(48, 1), *beat(50), *beat(52, 2)],
        {"Cello": [48, 50, 52]},
    ),
    "pizzicato on its own channel's program": (
        ["", program(45), *beat(60), program(40), *beat(62)],
        {"violin": [60, 62]},
    ),
    "a muted trombone": (["Posaune", program(57), program(59, 1), *beat(50), *beat(52, 1)], {"Posaune": [50, 52]}),
    "a channel for each string": (["Gtr", *programs(25, range(3)), *chord(0, 1, 2)], {"Gtr": [50, 51, 52]}),
    "the same with no program": (["Guitar", *chord(0, 1)], {"Guitar": [50, 51]}),
    "a channel for each note": (["Solo", *programs(40, (0, 1)), *beat(70), *beat(72, 1)], {"Solo": [70, 72]}),
    "clean and distorted": (["Lead", program(27), *beat(60), program(30), *beat(62)], {"Lead": [60, 62]}),
    "two singers": (["Choir", *programs(52, (0, 1)), *chord(0, 1)], {"choir 1": [50], "choir 2": [51]}),
    "two instruments": (["Duo", program(73), program(42, 1), *chord(0, 1)], {"flute": [50], "cello": [51]}),
    "a change of instrument and back": (
        ["Winds", program(73), *beat(72), program(56), *beat(60), program(73), *beat(74)],
        {"flute": [72, 74], "trumpet": [60]},
    ),
    "a program that comes late": (["Oboe", *beat(70), program(68), *beat(72)], {"Oboe": [70, 72]}),
}


@pytest.mark.parametrize("case", PLAYERS)
def test_a_player_is_one_part(case):
    track, wanted = PLAYERS[case]
    assert parts(midi(track)) == wanted


def test_in_type_0_two_guitars_stay_two_and_six_strings_are_one():
    assert len(parts(midi(["Song", *programs(25, (0, 1)), *chord(0, 1)], kind=0))) == 2
    assert len(parts(midi(["Song", *programs(25, range(6)), *chord(*range(6))], kind=0))) == 1


def test_too_many_changes_of_instrument_are_said_and_not_refused():
    changes = [event for number in range(0, 128, 8) for event in (program(number), *beat(60))]
    score = read_score(midi(*[["a", *changes]] * 8))
    assert (len(score.parts), score.unfollowed) == (8, ("changes of instrument",))


GS_RESET = sysex("4110421240007f0041")
DRUMS = {
    "XG bank": ([control(0, 127, 3), program(0, 3)], 3, True),
    "XG part mode": ([sysex("43104c08030702")], 3, True),
    "GS channel 11": ([GS_RESET, sysex("41104212401a15020f")], 10, True),
    "GS channel 1": ([sysex("411042124011150119")], 0, True),
    "GS takes channel 10 back": ([sysex("41104212401015001b"), program(73, 9)], 9, False),
    "bank 127 in GS": ([GS_RESET, control(0, 127, 3), program(0, 3)], 3, False),
    "GM2 drums": ([control(0, 120, 10), program(0, 10)], 10, True),
    "GM2 melody": ([control(0, 121, 9), program(73, 9)], 9, False),
    "bank 0 on channel 10": ([control(0, 0, 9), program(0, 9)], 9, True),
}


@pytest.mark.parametrize("case", DRUMS)
def test_drums_are_drums_on_any_channel(case):
    setup, channel, is_percussion = DRUMS[case]
    for data in (midi(["", *setup, *beat(38, channel)]), midi(["", *beat(38, channel)], ["", *setup])):
        assert [part.percussion for part in read_score(data).parts] == [is_percussion]


def test_each_port_has_its_own_channels():
    bent = b"\0\xff\x21\1\1" + b"\0\xe0\x7f\x7f" + b"\0\x90\x3c\x40\x64\x3c\0"
    assert played(raw_midi(bent, b"\0\x90\x30\x40\x64\x30\0")) == [(62, 0, 0.5), (48, 0, 0.5)]


def bent(*steps, setup=(), channel=0):
    """A note of two beats, and the wheel's position after so many ticks."""
    on, (_, *off) = beat(60, channel)
    wheel = [(ticks, "pitchwheel", {"pitch": value, "channel": channel}) for ticks, value in steps]
    return played(midi(["a", *setup, on, *wheel, (200 - sum(ticks for ticks, _ in steps), *off)]))


def test_a_bent_note_follows_the_wheel_within_its_range():
    assert bent((100, 8191)) == [(60, 0, 0.5), (62, 0.5, 1)]
    assert bent((0, -4096), (100, 0)) == [(59, 0, 0.5), (60, 0.5, 1)]
    octave = [control(101, 0), control(100, 0), control(6, 12), control(38, 0)]
    assert bent((100, 3413), setup=octave) == [(60, 0, 0.5), (65, 0.5, 1)]
    other_parameter = [*octave, control(99, 1), control(98, 8), control(6, 70)]
    assert bent((100, 3413), setup=other_parameter) == [(60, 0, 0.5), (65, 0.5, 1)]


def test_vibrato_the_wheel_s_return_and_drums_make_no_notes():
    assert bent(*[(10, 1200), (10, -1200)] * 9) == [(60, 0, 1)]
    assert bent((198, -8192)) == [(60, 0, 1)]
    assert bent((100, 8191), channel=9) == [(60, 0, 1)]


def test_portamento_is_said():
    assert read_score(midi(["a", control(65, 127), *beat(60)])).unfollowed == ("portamentos",)
    assert read_score(midi(["a", control(65, 0), *beat(60)])).unfollowed == ()


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp932", ["フルート", "チェロ"]),
        ("cp932", ["主旋律", "ベース", "ドラム"]),
        ("cp932", ["ﾒﾛﾃﾞｨ", "ﾍﾞｰｽ", "ﾄﾞﾗﾑ"]),
        ("cp1251", ["Флейта", "Виолончель"]),
        ("cp1251", ["Бас", "Drums"]),
        ("cp1251", ["КЛЮЧ", "РОЯЛЬ", "ГИТАРА"]),
        ("cp1252", ["Flöte", "Violoncelle à cordes"]),
        ("utf-8", ["Flöte", "大提琴"]),
    ],
)
def test_track_names_in_any_code_page(page, names):
    assert list(parts(midi(*([name.encode(page).decode("latin-1"), *beat(60)] for name in names)))) == names


NOTES = b"\0\x90\x3c\x40\x64\x3c\0"
WHOLE = NOTES + b"\0" + END_OF_TRACK


def chunk(events, stated=None, mark=b"MTrk"):
    return mark + struct.pack(">L", len(events) if stated is None else stated) + events


@pytest.mark.parametrize(
    "odd",
    [
        chunk(WHOLE, len(WHOLE) + 3),
        chunk(WHOLE, 2**32 - 1),
        chunk(WHOLE, 5),
        chunk(WHOLE, 0),
        chunk(WHOLE + bytes(3)),
        chunk(WHOLE + b"\0\x90\x40\x40\xf4"),
        chunk(WHOLE) + b"\x1a" * 7,
        chunk(WHOLE) + chunk(b"junk", mark=b"XFIH"),
        chunk(NOTES) + bytes(1),
        chunk(WHOLE[:-1], len(WHOLE)),
    ],
)
def test_a_wrong_length_or_padding_loses_no_note(odd):
    header = raw_midi(b"", b"")[:14]
    assert played(header + odd + chunk(WHOLE)) == played(header + chunk(WHOLE) + odd) == [(60, 0, 0.5)] * 2


def test_a_file_that_has_lost_notes_is_still_refused():
    with pytest.raises(SoundError, match="cut off"):
        read_score(raw_midi(NOTES + WHOLE)[: -len(WHOLE)])


def test_riff_midi_with_its_information_first():
    body = b"RMID" + b"DISP\4\0\0\0text" + b"data" + struct.pack("<L", 33) + raw_midi(WHOLE)
    assert played(b"RIFF" + struct.pack("<L", len(body)) + body) == [(60, 0, 0.5)]
