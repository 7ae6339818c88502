"""2D vector patterns."""
