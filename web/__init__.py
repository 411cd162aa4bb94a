"""Serve the page and its JSON routes."""
