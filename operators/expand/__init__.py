"""Expanding a drawing into a large pattern."""


def register() -> None:
    pass


def unregister() -> None:
    pass
