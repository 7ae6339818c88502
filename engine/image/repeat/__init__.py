"""The one repeat finder: lattice hypotheses, their check against the mean cell, and a displacement field."""
