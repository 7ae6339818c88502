"""Errors, files, limits, arrays and the kernel compiler."""

VERSION = "0.3.0"
