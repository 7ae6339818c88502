"""Reading SVG files: as coloured areas, and from those a motif's artwork or a picture."""
