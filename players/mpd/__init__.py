"""Fill the queue of the Music Player Daemon, and ask it what is playing."""
