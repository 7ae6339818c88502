"""Sizes past which input is refused. docs/reference.md states them."""

PICTURE_PIXELS = 100_000_000
# A larger target is not refused, but averaged down to this side.
TARGET_SIDE = 1_024
RENDER_SIDE = 16_384
SHAPES = 100_000
OUTLINE_POINTS = 20_000_000
NODES = 2_000
BRANCHES = 1_000
NESTED_REPEATS = 6
NESTED_NODES = 150
TEXT_BYTES = 20_000_000
DRAGGED_POINTS = 1_000
STROKE_EVENTS = 100_000
MOTIF_SEGMENTS = 20_000
