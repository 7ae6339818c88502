"""Fitting Blender's materials to a picture."""

__all__: list[str] = []
