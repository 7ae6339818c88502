"""Expanding a drawing into a large pattern."""

__all__: list[str] = []
