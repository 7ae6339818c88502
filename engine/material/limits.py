"""Sizes past which a material is refused. docs/materials.md states them."""

NODES = 1_000
NESTED_GROUPS = 20
FREE_NUMBERS = 300
OPERATIONS = 150_000
WEIGHTS_BYTES = 1_000_000_000
SMALLEST_SIDE = 16
# A larger target is not refused, but averaged down to this side.
TARGET_SIDE = 512
