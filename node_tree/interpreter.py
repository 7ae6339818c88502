"""Which Python the workers run on."""

from pathlib import Path

import bpy

from ..engine import jit
from ..engine.setup.environments import installed_python

PACKAGE = __name__.rsplit(".", 2)[0]


def user_folder() -> Path:
    """It survives upgrades, and is writable where the extension's own folder may not be."""
    if PACKAGE.startswith("bl_ext."):
        return Path(bpy.utils.extension_path_user(PACKAGE, create=True))
    return jit.cache_root()


def worker_python() -> str:
    """The one named in the preferences, or else the one that Install made. Empty for Blender's own."""
    addon = bpy.context.preferences.addons.get(PACKAGE)
    named = addon.preferences.worker_python if addon and addon.preferences else ""
    return str(bpy.path.abspath(named)) if named else installed_python(user_folder())
