"""Heittola and Klapuri's two drum detectors."""
