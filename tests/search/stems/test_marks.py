"""Stems follow a score's trills and bends, and the summary names what they do not."""

import numpy as np
import pytest

from notation import midi, xml
from sounds import write
from timbrel.search import Filters, Split

RATE = 16000
STEPS = "CGEADGCAEDGC"
HIGH = [{"C": 72, "D": 74, "E": 76, "G": 79, "A": 81}[step] for step in STEPS]
LOW = [48, 55, 52, 50, 57, 43, 48, 53, 45, 50, 47, 48]


def sung(pitches):
    """Play one note of a second, given its pitch at each sample."""
    phase = 2 * np.pi * np.cumsum(440 * 2 ** ((pitches - 69) / 12)) / RATE
    fade = np.minimum(1, 50 * np.minimum(np.arange(RATE), np.arange(RATE)[::-1]) / RATE)
    return fade / 8 * sum(np.sin(n * phase) / n**1.5 for n in range(1, 7))


def flute_s_sdr(library, music, flute, score):
    cello = np.concatenate([sung(np.full(RATE, pitch)) for pitch in LOW])
    (music / "score").write_bytes(score)
    stems = library.stem_arrays(write(music / "duet.wav", flute + cello), Split(score=music / "score"))
    return 10 * np.log10(np.sum(flute**2) / np.sum((stems.samples["Flute"][0] - flute) ** 2)), stems.summary


def written(pitch, notations=""):
    step = "CCDDEFFGGAAB"[pitch % 12]
    name = f"<pitch><step>{step}</step><octave>{pitch // 12 - 1}</octave></pitch>"
    return f"<note>{name}<duration>2</duration><notations>{notations}</notations></note>"


@pytest.mark.parametrize("notes_a_second", [6, 13])
def test_a_stem_follows_a_trill_at_any_speed(library, music, notes_a_second):
    is_upper = np.arange(RATE) * notes_a_second // RATE % 2
    flute = np.concatenate([sung(pitch + is_upper * (1 if pitch == 76 else 2)) for pitch in HIGH])
    bars = [written(pitch, "<ornaments><trill-mark/></ornaments>") for pitch in HIGH]
    bars[0] = bars[0].replace("<ornaments>", "<slide/><ornaments>")
    cello = "".join(f"<measure>{written(pitch)}</measure>" for pitch in LOW)
    score = xml(*bars).replace(b"</score-partwise>", f'<part id="Q">{cello}</part></score-partwise>'.encode())
    sdr, summary = flute_s_sdr(library, music, flute, score)
    assert sdr > 12
    assert summary.endswith("its glissandos are not followed, so their sound may go to another stem")


def held(pitch, channel, bends=()):
    wheel = [(ticks, "pitchwheel", {"pitch": value, "channel": channel}) for ticks, value in bends]
    on, off = ((kind, {"note": pitch, "channel": channel}) for kind in ("note_on", "note_off"))
    return [(0, *on), *wheel, (200 - sum(ticks for ticks, _ in bends), *off)]


def test_a_stem_follows_the_pitch_wheel(library, music):
    rise = -2 * np.clip((np.arange(RATE) / RATE - 0.3) / 0.2, 0, 1)
    bends = [(0, 0), (60, 0), *((5, -1024 * step) for step in range(1, 9))]
    flute = ["Flute", *(event for pitch in HIGH for event in held(pitch, 0, bends))]
    cello = ["Cello", *(event for pitch in LOW for event in held(pitch, 1))]
    sdr, _ = flute_s_sdr(library, music, np.concatenate([sung(pitch + rise) for pitch in HIGH]), midi(flute, cello))
    assert sdr > 12


def test_a_riff_midi_file_beside_a_recording_is_its_score(library, music):
    write(music / "air.wav", np.concatenate([sung(np.full(RATE, pitch)) for pitch in LOW]))
    plain = midi(["Cello", *(event for pitch in LOW for event in held(pitch, 0))])
    (music / "air.RMI").write_bytes(b"RIFF\0\0\0\0RMIDdata" + len(plain).to_bytes(4, "little") + plain)
    library.index(music)
    assert library.count(filters=Filters(has_score=True)) == 1
    assert len(library.align("air").notes) == len(LOW)
