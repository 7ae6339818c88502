"""The curves, meshes, images, materials and drafts that follow a tree or come from a task."""
