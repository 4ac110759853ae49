"""Results and events as text on a terminal."""
