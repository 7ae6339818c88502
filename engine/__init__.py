"""All the mathematics. Nothing here imports bpy."""
