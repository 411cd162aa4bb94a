"""Splitting a recording into its parts."""
