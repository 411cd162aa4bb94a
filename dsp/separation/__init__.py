"""Split a recording by its score: `active_sources` (Woodruff et al.), `energy_split` (Aczél and Vajk) and `auto`."""
