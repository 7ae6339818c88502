"""Blender's properties, made from a task's options, and the way back."""

from collections.abc import Iterable
from dataclasses import MISSING
from typing import Any

import bpy
import numpy as np
from bpy import props

from ..engine.tasks.options import Option, Options
from ..node_tree.wording import caption_of, spelled

# An operator's arguments, which its panel supplies unless a script does.
ARGUMENT = {"HIDDEN", "SKIP_SAVE"}
# From 4.5, Blender warns of a path that begins with // unless the property says that it is understood.
RELATIVE = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()
_LARGEST_INT, _LARGEST_FLOAT = 2**31 - 1, float(np.finfo(np.float32).max)


def _kind_of(option: Option) -> tuple[Any, dict[str, Any]]:
    default = None if option.default is MISSING else option.default
    if option.kind == "whole":
        span = {"min": max(option.low, -_LARGEST_INT), "max": min(option.high, _LARGEST_INT)}
        return props.IntProperty, span | {"default": default or 0, "soft_min": max(option.low, 0)}
    if option.kind == "number" or (option.kind == "numbers" and option.count):
        span = {"min": option.low, "max": min(option.high, _LARGEST_FLOAT), "default": default or 0}
        if option.count:
            return props.FloatVectorProperty, span | {"size": option.count, "precision": 3}
        is_fine = 0 < (default or 0) < 0.1 or option.high == np.inf
        is_share = (option.low, option.high) == (0, 1) and not is_fine
        return props.FloatProperty, span | {
            "precision": 5 if is_fine else 2,
            "subtype": "FACTOR" if is_share else "NONE",
        }
    if option.kind == "size":  # It has no hard limits, so that a size past them is refused and not clamped.
        return props.IntVectorProperty, {"size": 2, "default": default or (0, 0), "soft_max": 4096, "subtype": "XYZ"}
    if option.kind == "points":
        return props.FloatVectorProperty, {"size": 2 * option.count}
    if option.kind == "switch":
        return props.BoolProperty, {"default": default}
    if option.kind == "choice":
        return props.EnumProperty, {
            "items": [(key, *map(spelled, about)) for key, about in option.choices.items()],
            "default": default,
        }
    if option.kind == "path":
        return props.StringProperty, {"subtype": "DIR_PATH" if option.metavar.startswith("FOLDER") else "FILE_PATH"}
    return props.StringProperty, {
        "default": ", ".join(map(str, default)) if isinstance(default, tuple) else default or ""
    }


def property_for(group: type[Options], name: str, flags: Iterable[str] = (), **changes: Any) -> Any:
    option = group.declared()[name]
    kind, settings = _kind_of(option)
    flags = {*flags, *(RELATIVE if option.kind == "path" else ())}
    about = {
        "name": spelled(option.label or caption_of(name)),
        "description": spelled(option.description),
        "options": flags,
    }
    return kind(**about | settings | changes)


def properties_for(group: type[Options], flags: Iterable[str] = (), without: Iterable[str] = ()) -> dict[str, Any]:
    return {name: property_for(group, name, flags) for name in group.declared() if name not in without}


def is_given(operator: Any, name: str) -> bool:
    return name in operator.properties.bl_rna.properties and bool(operator.properties.is_property_set(name))


def given(operator: Any, name: str, *panels: Any) -> Any:
    """The operator's argument if it has been set, and otherwise the first panel's that has such a setting."""
    owners = (operator,) if is_given(operator, name) else (*panels, operator)
    return next(getattr(owner, name) for owner in owners if hasattr(owner, name))


def _plain(option: Option, value: Any) -> Any:
    if option.kind == "path":  # A hub id or an address stays as it is.
        return str(bpy.path.abspath(value.strip())) or None
    if option.kind == "several":
        return value.replace(",", " ").split()
    if isinstance(value, float):  # The number that was typed, and not its nearest in single precision.
        return float(str(np.float32(value)))
    return value if isinstance(value, int | str) else [_plain(option, part) for part in value]


def arguments_of(group: type[Options], operator: Any, *panels: Any) -> dict[str, Any]:
    return {name: _plain(option, given(operator, name, *panels)) for name, option in group.declared().items()}
