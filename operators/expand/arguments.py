"""An operator's arguments, where the panel supplies those that a script left out."""

from typing import Any

import bpy

from ...node_tree.results import textures


def given(operator: Any, name: str, *settings: Any) -> Any:
    if operator.properties.is_property_set(name):
        return getattr(operator, name)
    return next(getattr(group, name) for group in (*settings, operator) if hasattr(group, name))


def model_path(text: str) -> str | None:
    """A hub id stays as it is."""
    return str(bpy.path.abspath(text.strip())) or None


def may_download(operator: Any, context: Any) -> bool:
    is_given = operator.properties.is_property_set("download")
    return textures.download_is_allowed(
        operator.download if is_given else context.window_manager.pliant_expand_download
    )
