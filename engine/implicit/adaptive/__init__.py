"""A mesh to a tolerance: an octree that is refined where its surface is wrong, and then edge collapses."""
