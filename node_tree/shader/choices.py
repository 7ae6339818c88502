"""The user's locks and ranges. They are one custom property of the material, which needs no extension to be kept."""

import json
import math
from collections.abc import Mapping
from typing import Any

_KEY = "pliant_parameters"


def choices_of(material: Any) -> dict[str, dict[str, Any]]:
    """By a parameter's name: "locked", "range", or both. Whatever else the property holds is passed over."""
    try:
        stored = json.loads(material.get(_KEY, "{}"))
        return {name: _sound(entry) for name, entry in stored.items()}
    except (ValueError, TypeError, AttributeError):
        return {}


def _sound(entry: Any) -> dict[str, Any]:
    chosen: dict[str, Any] = {"locked": bool(entry["locked"])} if "locked" in entry else {}
    if "range" in entry:
        low, high = map(float, entry["range"])
        if -math.inf < low < high < math.inf:
            chosen["range"] = [low, high]
    return chosen


def choose(material: Any, changes: Mapping[str, Mapping[str, Any]]) -> None:
    choices = choices_of(material)
    for name, change in changes.items():
        choices[name] = {**choices.get(name, {}), **change}
    material[_KEY] = json.dumps(choices)
