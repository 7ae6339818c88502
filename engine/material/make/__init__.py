"""Material from Image: chooses, fits and builds a procedural material for one photo."""
