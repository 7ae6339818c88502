"""Texton files: an analysis as a zip of plain arrays, with a version. Nothing in them is ever run."""

import io
import math
import zipfile
import zlib
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import PliantError
from ..base.files import FilePath, read_bytes, write_whole
from ..geometry.pixel_contours import STEPS_PER_PIXEL
from . import limits
from .analysis import TRANSPARENT, Analysis
from .shapes import Shapes

SUFFIX = ".textons"
VERSION = 1
# Each array's type and shape. Equal letters are equal lengths.
_ARRAYS: dict[str, tuple[str, tuple[Any, ...]]] = {
    "pliant_textons": ("<i4", ()),
    "picture": ("u1", ("h", "w", 3)),
    "map": ("<i4", ("h", "w")),
    "is_rim": ("?", ("h", "w")),
    "anchors": ("<i4", ("t", 2)),
    "categories": ("<i4", ("p",)),
    "palette": ("u1", ("c", 3)),
    "reach": ("<f8", ()),
    "secondary_spacing": ("<f8", ()),
    "points": ("<i2", ("n", 2)),
    "points_per_ring": ("<i4", ("r",)),
    "rings_per_shape": ("<i4", ("s",)),
    "shapes_per_texton": ("<i4", ("t",)),
    "rims_per_texton": ("<i4", ("t",)),
    "colours": ("u1", ("s", 3)),
}
# An empty member, which a reader may ignore.
_CLEAR_MARK = "is_clear"
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, OSError, RuntimeError, OverflowError)


def is_texton_file(path: FilePath) -> bool:
    """By its name, or else by its first bytes."""
    if Path(path).suffix.lower() == SUFFIX:
        return True
    try:
        with Path(path).open("rb") as file:
            return file.read(44).endswith(b"pliant_textons")
    except (OSError, ValueError):
        return False


def write_textons(analysis: Analysis, path: FilePath) -> None:
    values = {field.name: getattr(part, field.name) for part in (analysis, analysis.shapes) for field in fields(part)}
    values["points"], values["colours"] = np.rint(values["points"] * STEPS_PER_PIXEL), np.rint(values["colours"] * 255)
    values["pliant_textons"], content = VERSION, io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, (kind, _) in _ARRAYS.items():
            member = io.BytesIO()
            np.lib.format.write_array(member, np.array(values[name], kind, order="C"), (1, 0), allow_pickle=False)
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), member.getvalue(), zipfile.ZIP_DEFLATED, 3)
        if analysis.is_clear:
            archive.writestr(zipfile.ZipInfo(_CLEAR_MARK), b"")
    write_whole(path, content.getvalue())


def read_textons(path: FilePath) -> Analysis:
    lengths: dict[str, int] = {}
    try:
        archive = zipfile.ZipFile(io.BytesIO(read_bytes(path, limits.FILE_BYTES)))
        _require(sum(member.file_size for member in archive.infolist()) <= limits.FILE_BYTES, "it is too large")
        version = int(_array(archive, "pliant_textons", lengths))
        if version > VERSION:
            raise PliantError(f"{path}: saved by a newer Pliant (texton format {version}); update Pliant to open it")
        _require(version == VERSION, "its version is unknown")
        arrays = {name: _array(archive, name, lengths) for name in _ARRAYS}
        return replace(_checked(arrays), is_clear=_CLEAR_MARK in archive.namelist())
    except _ZIP_ERRORS as error:
        cause = error.args[0] if error.args else type(error).__name__
        raise PliantError(f"{path}: not a texton file, or damaged ({cause})") from None


def _require(condition: Any, cause: str) -> None:
    if not condition:
        raise ValueError(cause)


def _array(archive: zipfile.ZipFile, name: str, lengths: dict[str, int]) -> Array:
    """The header is compared with what is expected before any memory is set aside."""
    member, (kind, wanted) = io.BytesIO(archive.read(f"{name}.npy")), _ARRAYS[name]
    _require(np.lib.format.read_magic(member) == (1, 0), f"{name} has an unknown header")
    shape, is_by_columns, found = np.lib.format.read_array_header_1_0(member)
    sizes = [lengths.setdefault(a, b) if isinstance(a, str) else a for a, b in zip(wanted, shape, strict=False)]
    is_right = found == np.dtype(kind) and len(shape) == len(wanted) and tuple(sizes) == shape and not is_by_columns
    values = member.read()
    _require(is_right and 0 < math.prod(shape) * found.itemsize == len(values), f"{name} has the wrong type or shape")
    return np.frombuffer(values, found).reshape(shape).astype(np.int64 if kind == "<i4" else found)


def _checked(values: dict[str, Array]) -> Analysis:
    """The kernels trust these indices."""
    textons, categories, sides = values["map"], values["categories"], values["map"].shape[::-1]
    count, wrong = len(values["anchors"]), "its parts do not agree"
    _require(min(sides) >= limits.SMALLEST_SAMPLE and max(sides) <= limits.SAMPLE_SIDE, "its picture's size is wrong")
    _require(textons.min() >= TRANSPARENT and textons.max() == count - 1 and len(categories) <= count, wrong)
    _require(np.bincount(textons[(textons >= 0) & ~values["is_rim"]], minlength=count).all(), wrong)
    _require(categories.min() == 0 and categories.max() < count and np.bincount(categories).all(), wrong)
    _require(((values["anchors"] >= 0) & (values["anchors"] <= sides)).all(), wrong)
    _require(1 <= values["reach"] <= limits.SAMPLE_SIDE and 2 <= values["secondary_spacing"] <= 50, wrong)
    _require(np.abs(values["points"].astype(int)).max() <= 2 * STEPS_PER_PIXEL * max(sides), wrong)
    for counts, counted, least in (
        ("points_per_ring", "points", 3),
        ("rings_per_shape", "points_per_ring", 1),
        ("shapes_per_texton", "rings_per_shape", 1),
    ):
        _require(values[counts].min() >= least and values[counts].sum() == len(values[counted]), wrong)
    _require(
        ((values["rims_per_texton"] >= 0) & (values["rims_per_texton"] < values["shapes_per_texton"])).all(), wrong
    )
    values["points"] = values["points"] / np.float32(STEPS_PER_PIXEL)
    values["colours"], values["map"] = values["colours"] / np.float32(255), textons.astype(np.int32)
    shapes = Shapes(*(values[field.name] for field in fields(Shapes)))
    rest: dict[str, Any] = {field.name: values[field.name] for field in fields(Analysis)[1:] if field.name in values}
    rest |= {name: float(values[name]) for name in ("reach", "secondary_spacing")}
    return Analysis(shapes, **rest)
