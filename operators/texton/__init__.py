"""Growing a vector texture from a photo."""

from ...node_tree import textures


def register() -> None:
    textures.register()


def unregister() -> None:
    textures.unregister()
