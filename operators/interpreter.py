"""Tells the engine what Blender decides: its folder, whether it may download, and which Python has torch."""

import bpy

from ..engine.base import folders, network
from ..engine.base.folders import user_folders
from ..engine.jobs.job import torch_finders
from ..engine.setup.environments import installed_python

PACKAGE = __name__.rsplit(".", 2)[0]


def torch_python() -> str:
    """The one named in the preferences, or else the one that Install made. Empty for Blender's own."""
    addon = bpy.context.preferences.addons.get(PACKAGE)
    named = addon.preferences.worker_python if addon and addon.preferences else ""
    return str(bpy.path.abspath(named)) if named else next(filter(None, map(installed_python, user_folders())), "")


def register() -> None:
    if PACKAGE.startswith("bl_ext."):
        folders.set_extension_folder(bpy.utils.extension_path_user(PACKAGE, create=True))
    # A program that imports the bpy module decides for itself what its own calls may download.
    if PACKAGE.startswith("bl_ext.") or bpy.app.binary_path:
        network.permissions.append(lambda: bpy.app.online_access)
    torch_finders.append(torch_python)


def unregister() -> None:
    network.permissions.clear()
    torch_finders.clear()
