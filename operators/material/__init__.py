"""Fitting Blender's materials to a picture."""
