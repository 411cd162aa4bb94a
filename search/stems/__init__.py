"""Align a track with its score, split it into stems, and remix it."""
