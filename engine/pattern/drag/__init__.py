"""Dragging points of a pattern (Riso and Pellacini, pEt, 2023). docs/architecture.md has the method."""
