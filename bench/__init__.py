"""Measurements; each module is one command. See docs/."""
