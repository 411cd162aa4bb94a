"""How large a score's file may be. The fronts need this without loading a numerical library."""

LARGEST_BYTES = 40_000_000  # of XML, unpacked
LARGEST_MIDI_BYTES = 2_000_000
