"""Test material and reporting for the benchmarks."""
