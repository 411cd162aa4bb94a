"""A separator that needs no score, to show that the rest works with any: it cuts the spectrum in two."""

import sys
from pathlib import Path

import numpy as np

from timbrel.search.stems.separator import Separator
from timbrel.search.stems.separators import SeparatorEntry

ENTRY = SeparatorEntry("bands", "toy_separator:Bands", "By pitch")
_REGISTER_AND_RUN = f"""
import sys
sys.path.insert(0, {str(Path(__file__).parent)!r})
from timbrel.search.stems.separators import SEPARATORS
from toy_separator import ENTRY
SEPARATORS.append(ENTRY)
from timbrel.cli.main import main
main()
"""
COMMAND_WITH_TOY = [sys.executable, "-c", _REGISTER_AND_RUN]


class Bands(Separator):
    parts = ("low", "high")
    summary = "cut in two by pitch"
    block_seconds = 4.0
    crossover = 600  # hertz

    @property
    def cache_key(self):
        return self.crossover

    def separate(self, start, stop):
        recording = self.track.recording
        spectrum = np.fft.rfft(recording.read(start, stop))
        is_low = np.fft.rfftfreq(stop - start, 1 / recording.rate) < self.crossover
        return [np.fft.irfft(spectrum * mask, stop - start) for mask in (is_low, ~is_low)]
