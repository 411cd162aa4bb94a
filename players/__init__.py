"""Fronts for the players that people already use."""
