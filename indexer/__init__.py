"""Bring a library up to date with its music folders."""
