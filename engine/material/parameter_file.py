"""A material's parameters as JSON. Colours are linear and angles are radians, as in Blender's Python."""

import json

from ..base.errors import PliantError
from ..base.files import FilePath, read_json, write_whole
from .shader import Shader

_FORMAT, _VERSION = "pliant-material-parameters", 1
_LARGEST = 1e30


def write_parameters(shader: Shader, path: FilePath) -> None:
    content = {"format": _FORMAT, "version": _VERSION, "material": shader.name, "parameters": shader.values()}
    write_whole(path, (json.dumps(content, indent=2, ensure_ascii=False) + "\n").encode())


def read_parameters(path: FilePath, shader: Shader) -> tuple[dict[str, float], list[str]]:
    """The values that the shader has a place for, and warnings."""
    content = read_json(path)
    if not isinstance(content, dict) or content.get("format") != _FORMAT:
        raise PliantError(f"{path}: not a file of material parameters")
    if content.get("version") != _VERSION:
        raise PliantError(f"{path}: has version {content.get('version')!r}, and this Pliant reads version {_VERSION}")
    given = content.get("parameters")
    if not isinstance(given, dict):
        raise PliantError(f"{path}: 'parameters' must give a number for each name")
    for name, value in given.items():
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < _LARGEST:
            raise PliantError(f"{path}: '{name}' must be a finite number")
    values = {name: float(value) for name, value in given.items() if name in shader.parameters}
    if not values:
        raise PliantError(f"{path}: none of its parameters is in material '{shader.name}'")
    for ramp in {parameter.ramp for parameter in shader.parameters.values() if parameter.ramp}:
        places = [values.get(name, p.value) for name, p in shader.parameters.items() if p.ramp == ramp]
        if [0, *places, 1] != sorted([0, *places, 1]):
            raise PliantError(f"{path}: the stops of '{ramp}' must be in order, from 0 to 1")
    absent = ", ".join(name for name in given if name not in values)
    return values, [f"{path}: material '{shader.name}' has no {absent}"] if absent else []
