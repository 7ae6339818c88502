"""Symbolic numbers: deduplicated expressions, their derivatives and bounds, and back ends that evaluate them."""
