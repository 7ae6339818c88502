"""Solids as signed distance fields."""
