"""Keep the library on disk, in SQLite and FAISS. All SQL is here."""
