"""Puts the presets in the Asset Browser, as a library in the extension's own folder."""

import uuid
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy

from ..engine.base.errors import PliantError
from ..engine.base.folders import user_folder
from ..engine.graph import kinds
from ..node_tree import convert
from ..node_tree.results import curves, meshes
from ..node_tree.shader.write import new_material
from . import add, icons
from .base import Reporting, Steps
from .material import edit

LIBRARY = "Pliant"
PRESETS = add.PRESETS | {"material": edit.PRESETS}


def _catalog(kind: str) -> tuple[str, str]:
    path = f"{kind.title()}s"
    return str(uuid.uuid5(uuid.NAMESPACE_OID, LIBRARY + path)), path


def _write_asset(folder: Path, kind: str, name: str, label: str, about: str) -> None:
    """An object has no geometry until it is appended, when its tree draws it."""
    if kind == "material":
        made = [new_material(name)]
    else:
        tree = convert.new_tree(kinds.preset(name), label)
        obj = (meshes if kind == "solid" else curves).new_object(tree)
        made = [obj, obj.data, tree]
    asset, namesake = made[0], (bpy.data.materials if kind == "material" else bpy.data.objects).get(label)
    is_taken = namesake and namesake != asset and not namesake.library
    try:
        # The asset takes its plain name for a moment, even if something of the user's has it.
        if is_taken:
            namesake.name, asset.name = f"\t{label}", label
        asset.asset_mark()
        asset.asset_data.description, asset.asset_data.catalog_id = about, _catalog(kind)[0]
        thumbnail, preview = icons.thumbnail(kind, name), asset.preview_ensure()
        preview.image_size, preview.image_pixels = thumbnail.image_size, thumbnail.image_pixels[:]
        bpy.data.libraries.write(str(folder / f"{kind}-{name}.blend"), {asset}, fake_user=True, compress=True)
    finally:
        bpy.data.batch_remove(made)
        if is_taken:
            namesake.name = label


def write_library(folder: Path) -> Iterator[None]:
    """Pauses after each preset."""
    folder.mkdir(parents=True, exist_ok=True)
    lines = [":".join((*_catalog(kind), kind)) for kind in PRESETS]
    (folder / "blender_assets.cats.txt").write_text("\n".join(["VERSION 1", *lines, ""]))
    for kind, presets in PRESETS.items():
        for preset in presets:
            _write_asset(folder, kind, *preset)
            yield


def library_in(context: Any) -> Any:
    folder = user_folder() / "assets"
    return next((own for own in context.preferences.filepaths.asset_libraries if Path(own.path) == folder), None)


class AddAssets(Reporting):
    """Add a library of Pliant's patterns, solids and materials to the Asset Browser"""

    bl_idname = "pliant.add_assets"
    bl_label = "Add Presets to Asset Browser"

    _is_written = False

    def selection(self, context: Any) -> Any:
        return None

    def preparing(self, context: Any) -> Steps:
        try:
            yield from write_library(user_folder() / "assets")
        except OSError as error:
            raise PliantError(f"{user_folder()}: the library cannot be written ({error})") from None
        self._is_written = True

    def run(self, context: Any) -> None:
        if not self._is_written:
            deque(self.preparing(context), 0)
        if not library_in(context):
            libraries = context.preferences.filepaths.asset_libraries
            # Otherwise every drop would share one tree.
            libraries.new(name=LIBRARY, directory=str(user_folder() / "assets")).import_method = "APPEND"
            context.preferences.is_dirty = True
        self.report({"INFO"}, f"The presets are in the Asset Browser's library '{library_in(context).name}'")


CLASSES = (AddAssets,)
