"""Sizes past which Trace averages a picture down or refuses it. docs/tracing.md states them."""

PICTURE_SIDE = 2_048
SMALLEST_SIDE = 24
# A photo is flattened to at most this side.
FLAT_SIDE = 1_200
