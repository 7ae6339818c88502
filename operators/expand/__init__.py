"""Expanding a drawing into a large pattern."""
