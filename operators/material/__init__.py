"""Fitting Blender's materials to a picture."""


def register() -> None:
    pass


def unregister() -> None:
    pass
