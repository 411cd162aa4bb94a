"""The size limits of a score file, kept apart so that they can be imported without NumPy."""

LARGEST_BYTES = 40_000_000  # of XML, unpacked
LARGEST_MIDI_BYTES = 2_000_000
LARGEST_ULTRASTAR_BYTES = 2_000_000
