"""A work for flute in MusicXML, whose bars can be played in any order. A bar is four notes and lasts two seconds."""

import numpy as np

from notation import REPEAT, xml

RATE = 11025
NOTE_SECONDS = 0.45
_STEPS = [(step, octave) for octave in (4, 5) for step in "CDEFGAB"]
_PITCHES = np.array([60 + 12 * octave + semitone for octave in (0, 1) for semitone in (0, 2, 4, 5, 7, 9, 11)])
TUNES = np.cumsum(np.random.default_rng(0).integers(1, 14, 4 * 40)).reshape(40, 4) % 14
_OPEN = '<barline location="left"><repeat direction="forward"/></barline>'
# Movement 1 is the bars 0 to 7. Movement 2 is 8 to 23, and both of its halves are repeated.
_SIGNS = {15: REPEAT, 16: _OPEN, 23: REPEAT}
FIRST, A, B, OTHER = range(8), range(8, 16), range(16, 24), range(24, 40)


def _bar(index):
    pitches = (f"<step>{_STEPS[degree][0]}</step><octave>{_STEPS[degree][1]}</octave>" for degree in TUNES[index])
    notes = "".join(f"<note><pitch>{pitch}</pitch><duration>1</duration></note>" for pitch in pitches)
    return notes + _SIGNS.get(index, "")


def work():
    text = xml(*map(_bar, range(24))).decode()
    for number in [*range(1, 9), *range(1, 17)]:
        text = text.replace("<measure>", f'<measure number="{number}">', 1)
    return text.encode()


def pitches_of(*sections):
    return [int(pitch) for section in sections for bar in section for pitch in _PITCHES[TUNES[bar]]]


def play(pitches):
    """Return mono samples at RATE, with a note every NOTE_SECONDS."""
    time = np.arange(round(NOTE_SECONDS * RATE)) / RATE
    envelope = np.minimum(1, np.minimum(time, time[::-1]) / 0.015) * np.exp(-time)
    phases = 2 * np.pi * 440 * 2 ** ((np.array(pitches)[:, None] - 69) / 12) * time
    tones = sum(np.sin(partial * phases) / partial**2 for partial in range(1, 5))
    return (0.2 * tones * envelope).ravel().astype(np.float32)
