"""Find each note of a score in a recording: chroma and DTW as in Woodruff et al. (2006), then onsets and pitches."""
