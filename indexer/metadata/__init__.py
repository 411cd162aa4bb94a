"""Read what is written about the music: tags and cue sheets."""
