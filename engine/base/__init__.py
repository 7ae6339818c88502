"""Errors, files, limits, arrays and the kernel compiler."""
