"""Compose and render music to train on."""
