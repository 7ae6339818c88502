"""Sizes past which input is refused. docs/expanding.md states them."""

SMALLEST_DRAWING = 8
DRAWING_SIDE = 4_096
STEPS = 500
CANDIDATES = 64
BATCH = 256
TRAINING_STEPS = 1_000_000
RANK = 256
PICTURES_PER_CLASS = 100_000
