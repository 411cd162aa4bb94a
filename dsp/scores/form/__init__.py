"""Work out a score's movements, and the order of its bars."""
