"""What the page shows and plays of a track: its sound and its cover."""
