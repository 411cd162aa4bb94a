"""Scores: reading them, and following them through a recording."""
