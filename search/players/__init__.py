"""Match a player's songs with the library's tracks."""
