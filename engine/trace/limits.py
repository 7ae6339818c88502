"""Sizes past which Trace averages a picture down or refuses it. docs/tracing.md states them."""

PICTURE_SIDE = 2_048
SMALLEST_SIDE = 24
# Separate patches of colour in one cell.
PATCHES = 3_000
