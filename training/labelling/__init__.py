"""The rules by which training/write_labels.py labels the recordings. Training itself reads only the tables."""
