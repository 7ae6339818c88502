"""Growing a vector texture from a photo."""

import bpy

from ...node_tree.results import textons, textures
from . import panel_actions, synthesize

_register, _unregister = bpy.utils.register_classes_factory((*synthesize.CLASSES, *panel_actions.CLASSES))


def register() -> None:
    textures.register()
    textons.register()
    _register()


def unregister() -> None:
    _unregister()
    textons.unregister()
    textures.unregister()
