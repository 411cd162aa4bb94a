"""Where the real recordings are, and their labels."""
