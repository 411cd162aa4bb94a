"""Tempo, key and energy: one descriptor module each."""
