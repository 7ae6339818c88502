"""Sizes past which input is refused. docs/synthesizing.md states them."""

# A larger sample is not refused, but averaged down to this side.
SAMPLE_SIDE = 1_024
SMALLEST_SAMPLE = 32
MAP_SIDE = 1_024
SMALLEST_SIDE = 16
PICTURE_PIXELS = 8_192 * 8_192
# The area that is grown, in the sample's pixels: the picture's, over the square of the scale.
GROWN_PIXELS = 6_144 * 6_144
MORPHED_PIXELS = 2_048 * 2_048
MESH_PIXELS = 2_048 * 2_048
RELIEF_PIXELS = 4_096 * 4_096
SAMPLES = 8
WARP_CORNERS = 2_000
FILE_BYTES = 200_000_000
