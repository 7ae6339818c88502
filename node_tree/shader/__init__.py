"""Reading and writing Blender's own shader trees."""
