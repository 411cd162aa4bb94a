"""Training examples, and the held-out sets that fit and measure."""
