"""Tracing a mesh into a small tree of primitives."""
