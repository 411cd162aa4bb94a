"""Find which instruments play, and when: a network, Jiang's spectrum match, and their fusion."""
