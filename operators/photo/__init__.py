"""Photos: flattening them, and telling Pliant where their pattern is."""
