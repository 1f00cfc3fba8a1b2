"""Messages as words, for people at a terminal."""
