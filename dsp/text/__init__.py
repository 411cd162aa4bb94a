"""Decode text whose encoding is not stated: in tags, cue sheets, playlists and scores."""
