"""Tracing a picture into a pattern tree."""


def register() -> None:
    pass


def unregister() -> None:
    pass
