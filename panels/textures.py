"""The Textures panel, in the 3D viewport and the image editor. Each method adds a sub-panel."""

from collections.abc import Callable
from typing import Any

import bpy

from ..node_tree.results.applying import selected_surfaces
from ..operators.icons import icon_of
from ..operators.textures import chosen_sample

_SPACES = ("VIEW_3D", "IMAGE_EDITOR")
Draw = Callable[[Any, Any], None]


def _panel(space: str, name: str, label: str, body: Draw, **more: Any) -> type:
    def draw(panel: Any, context: Any) -> None:
        panel.layout.use_property_split, panel.layout.use_property_decorate = True, False
        body(panel.layout, context)

    idname = f"PLIANT_PT_{space.lower()}_{name}"
    place = {"bl_space_type": space, "bl_region_type": "UI", "bl_category": "Pliant", "bl_order": 3}
    return type(idname, (bpy.types.Panel,), place | more | {"bl_idname": idname, "bl_label": label, "draw": draw})


def sub_panels(label: str, draw: Draw, closed: bool = False, parent: str = "") -> tuple[type, ...]:
    """One for each editor, filled by `draw(layout, context)`. `parent` is the label of another sub-panel."""
    above = f"textures_{_slug(parent)}" if parent else "textures"
    return tuple(
        _panel(
            space,
            f"{above}_{_slug(label)}",
            label,
            draw,
            bl_parent_id=f"PLIANT_PT_{space.lower()}_{above}",
            bl_options={"DEFAULT_CLOSED"} if closed else set(),
        )
        for space in _SPACES
    )


def _slug(label: str) -> str:
    return "_".join(label.lower().split())


def _shared(layout: Any, context: Any) -> None:
    settings = context.scene.pliant_textures
    layout.template_ID(settings, "sample", open="image.open")
    if sample := chosen_sample(context):
        if not settings.sample:
            layout.label(text=f"Using {sample.name}", icon="IMAGE_DATA", translate=False)
        layout.template_icon(icon_of(sample), scale=4)
    for key in ("size", "seed", "tile"):
        layout.prop(settings, key)
    layout.template_ID(settings, "last_result", open="image.open", text="Result")
    if settings.last_result and selected_surfaces(context):
        layout.operator("pliant.apply", icon="MATERIAL").image = settings.last_result.name


def _is_wanted(_cls: type, context: Any) -> bool:
    """In the viewport, the Start panel leads here."""
    is_in_use = (
        chosen_sample(context) or context.scene.pliant_textures.last_result or context.scene.pliant_textons.textons
    )
    return bool(is_in_use or context.space_data.type == "IMAGE_EDITOR")


CLASSES = tuple(_panel(space, "textures", "Textures", _shared, poll=classmethod(_is_wanted)) for space in _SPACES)
