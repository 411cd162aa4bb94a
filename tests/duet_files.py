"""One performance of the duet, for the tests that split it through files."""

import soundfile

from duets import RATE, duet, perform

SCORE = duet()
PARTS, ONSETS = perform(SCORE)
WHOLE = PARTS.sum(axis=0)


def read(path):
    """Return the samples of an output, which must be as long as the duet."""
    samples, rate = soundfile.read(path)
    assert rate == RATE
    assert len(samples) == len(WHOLE)
    return samples
