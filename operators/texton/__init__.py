"""Growing a vector texture from a photo."""


def register() -> None:
    pass


def unregister() -> None:
    pass
