"""Fitting a solid's tree to a mesh or a silhouette."""
