"""Which Python runs the jobs that need torch. All others run on Blender's own."""

import bpy

from ..engine.base.folders import user_folders
from ..engine.setup.environments import installed_python

PACKAGE = __name__.rsplit(".", 2)[0]


def torch_python() -> str:
    """The one named in the preferences, or else the one that Install made. Empty for Blender's own."""
    addon = bpy.context.preferences.addons.get(PACKAGE)
    named = addon.preferences.worker_python if addon and addon.preferences else ""
    return str(bpy.path.abspath(named)) if named else next(filter(None, map(installed_python, user_folders())), "")
