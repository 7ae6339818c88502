"""Growing a vector texture from a photo."""

__all__: list[str] = []
