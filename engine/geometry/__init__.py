"""Paths, contours, curve fitting, regions, and SVG in and out. Nothing here knows about nodes."""
