"""Small scores, written as MIDI and MusicXML."""

import io
import struct
import zipfile

import mido

from timbrel.dsp.scores.reading import read_score


def midi(*tracks, kind=1):
    """Each track is a name, then (ticks since the last event, message type, fields). A beat is 100 ticks."""
    file = mido.MidiFile(type=kind, ticks_per_beat=100)
    for name, *events in tracks:
        track = file.add_track(name)
        for time, message_type, fields in events:
            make = mido.MetaMessage if message_type in ("set_tempo", "time_signature") else mido.Message
            track.append(make(message_type, time=time, **fields))
    out = io.BytesIO()
    file.save(file=out)
    return out.getvalue()


END_OF_TRACK = b"\xff\x2f\0"


def raw_midi(*tracks, division=100):
    """Each track is its bytes."""
    header = b"MThd" + struct.pack(">LHHH", 6, 1, len(tracks), division)
    return header + b"".join(b"MTrk" + struct.pack(">L", len(track)) + track for track in tracks)


def beat(pitch, channel=0):
    """The MIDI events of a note that lasts one beat."""
    return [(0, "note_on", {"note": pitch, "channel": channel}), (100, "note_off", {"note": pitch, "channel": channel})]


def note(step, beats=1, extra=""):
    """A MusicXML note in the octave of middle C."""
    return f"<note>{extra}<pitch><step>{step}</step><octave>4</octave></pitch><duration>{beats}</duration></note>"


def xml(*bars, name="Flute"):
    """A MusicXML score of one part."""
    measures = "".join(f"<measure>{bar}</measure>" for bar in bars)
    listing = f'<part-list><score-part id="P"><part-name>{name}</part-name></score-part></part-list>'
    return f'<score-partwise>{listing}<part id="P">{measures}</part></score-partwise>'.encode()


def zipped(data):
    """A MusicXML score as an .mxl archive."""
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("META-INF/container.xml", '<container><rootfile full-path="x/s.xml"/></container>')
        archive.writestr("x/s.xml", data)
    return out.getvalue()


def played(data):
    """Read a score, and return the pitch, start and end of each note, in seconds."""
    notes = read_score(data).notes.tolist()
    return [(pitch, round(start, 3), round(end, 3)) for _, pitch, start, end, _ in notes]


def ending(number, kind):
    return f'<barline><ending number="{number}" type="{kind}"/></barline>'


REPEAT = '<barline><repeat direction="backward"/></barline>'
B_FLAT = "<attributes><transpose><chromatic>-2</chromatic></transpose></attributes>"
# Bars, with the notes that `played` must give for them.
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
