"""Search the tracks' vectors with FAISS."""
