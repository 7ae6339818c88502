"""Telling what a picture or a mesh file shows, and so which task suits it."""
