"""What the fronts for players ask of a library: their songs as tracks, and lists of what they can play."""
