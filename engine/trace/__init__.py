"""Tracing a picture into a pattern tree."""
