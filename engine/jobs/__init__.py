"""Long jobs: progress, cancellation, and the worker process that runs them for Blender."""
