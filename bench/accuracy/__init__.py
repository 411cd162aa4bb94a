"""Measure how right the results are."""
