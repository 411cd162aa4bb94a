"""Find which instruments play, and when: a network, the spectrum match of Jiang et al., and their fusion."""
