"""Fitting a pattern's parameters to a picture. `run.fit_pattern` is the way in; docs/architecture.md has the method."""
