"""Dragging the surface of a solid."""
