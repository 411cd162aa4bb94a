"""Find, compare and list tracks."""
