"""Report on a library, correct its tracks, and manage its folders."""
