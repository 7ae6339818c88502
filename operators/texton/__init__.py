"""Growing a vector texture from a photo."""
