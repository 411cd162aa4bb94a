"""Read a file's metadata: tags and cue sheets."""
