"""Tracing a picture into a pattern tree."""

__all__: list[str] = []
