"""Split a recording by its score: Woodruff's active source estimation, Aczél's energy split, and `auto`."""
