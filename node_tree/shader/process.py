"""What a Blender started by engine/material/blend_file.py does."""

import os
from pathlib import Path
from typing import Any, NoReturn

import bpy

from ...engine.base.errors import PliantError
from ...engine.jobs import mailbox
from ...engine.material.make.recipe import Made
from ...engine.pattern.projection import Projection
from .bake import with_bakes
from .made import build_made
from .read import DEFAULT_SHEET, Reading
from .walk import editable_material
from .write import new_material, new_sheet, set_values


def _open(file: str) -> None:
    try:
        bpy.ops.wm.open_mainfile(filepath=file, use_scripts=False)
    except RuntimeError as error:
        cause = str(error).strip().replace(file, "").rpartition(": ")[2]
        raise PliantError(f"not a .blend file that Blender {bpy.app.version_string} can read ({cause})") from None


def _save(material: Any, output: str) -> None:
    material.use_fake_user |= not material.users
    try:
        bpy.ops.wm.save_as_mainfile(filepath=output, relative_remap=True, check_existing=False)
    except RuntimeError as error:
        raise PliantError(f"cannot be written ({str(error).strip().rpartition(': ')[2].lower()})") from None


def _read(file: str, material: str, socket: str, size: list[int]) -> dict[str, Any]:
    _open(file)
    return with_bakes(Reading(editable_material(material), socket), *size).to_message()


def _write(file: str, material: str, socket: str, values: dict[str, float], output: str) -> dict[str, Any]:
    _open(file)
    reading = Reading(editable_material(material), socket)
    set_values(reading, values)
    _save(reading.material, output)
    return {}


def _begin(file: str | None) -> None:
    if file:
        _open(file)
    else:
        bpy.ops.wm.read_factory_settings(use_empty=True)


def _show(material: Any) -> None:
    plane = new_sheet(material.name, DEFAULT_SHEET)
    plane.data.materials.append(material)
    bpy.context.scene.collection.objects.link(plane)
    bpy.context.view_layer.objects.active = plane


def _add(file: str | None, preset: str, output: str) -> dict[str, Any]:
    _begin(file)
    material = new_material(preset)
    if not file:
        _show(material)
    _save(material, output)
    free = {name: p.value for name, p in Reading(material).shader.parameters.items() if not p.locked}
    return {"material": material.name, "parameters": free}


def _make(file: str | None, name: str, recipes: list[Any], output: str) -> dict[str, Any]:
    _begin(file)
    best, *others = build_made([Made.unpacked(own) for own in recipes], name, Projection("UV"), DEFAULT_SHEET[3])
    if not file:
        _show(best)
    _save(best, output)
    return {"materials": [material.name for material in (best, *others)]}


def serve(folder: str) -> NoReturn:
    """It leaves abruptly, because the bpy module can hang at an orderly exit."""
    os.read(0, 1)  # The input closes when the request is there, or when its sender has gone.
    if not (request := mailbox.collect(Path(folder) / "request")):
        os._exit(0)
    tasks: dict[str, Any] = {"read": _read, "write": _write, "add": _add, "make": _make}
    try:
        result = tasks[request.pop("task")](**request)
    except PliantError as error:
        result = {"error": str(error)}
    mailbox.post(Path(folder) / "result", result)
    os._exit(0)
