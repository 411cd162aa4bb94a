"""Measure the time and memory of indexing, searching and splitting."""
