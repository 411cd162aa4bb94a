"""Find each note of a score in a recording."""
