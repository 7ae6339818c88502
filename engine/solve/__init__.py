"""Optimisers. They know nothing about what they optimise."""
