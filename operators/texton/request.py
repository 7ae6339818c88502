"""Gathers what a texton job needs. An argument that the operator was not given comes from the Textures panel."""

import math
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...engine.base.arrays import Array
from ...engine.base.errors import PliantError
from ...engine.tasks.shared_options import FlattenOptions, TextureOptions
from ...engine.texton import limits
from ...engine.texton.options import AnalysisSettings, GrowthSettings, Recipe, uniform
from ...node_tree.results import images, textons
from ..base import hidden_text
from ..photo.settings import read_photo
from ..properties import ARGUMENT, arguments_of, given, is_given, properties_for
from ..textures import chosen_sample, companion_files
from .settings import IMAGES, growth_properties

FINDING = {
    "image": hidden_text("The sample: an image's name, a picture file or a .textons file"),
    "mask": hidden_text(f"{IMAGES['mask']}. An image's name or a picture file"),
    **properties_for(AnalysisSettings, ARGUMENT),
    **properties_for(FlattenOptions, ARGUMENT),
}
GROWING = {
    "join": hidden_text("More samples, one on each line"),
    "warp": hidden_text("The name of a flat mesh, bent out of shape, to refill"),
    **{key: hidden_text(f"{about}. An image's name or a picture file") for key, about in IMAGES.items()},
    **properties_for(TextureOptions, ARGUMENT),
    **growth_properties(ARGUMENT),
}


class Asked:
    def __init__(self, operator: Any, context: Any) -> None:
        self._operator, self._context = operator, context
        self._shared, self._panel = context.scene.pliant_textures, context.scene.pliant_textons
        # The warped domain's object, and its corner and width in that object's plane.
        self.domain: tuple[str, list[float], float] | None = None

    def is_given(self, key: str) -> bool:
        return is_given(self._operator, key)

    def __getitem__(self, key: str) -> Any:
        return given(self._operator, key, self._panel, self._shared)

    def finding(self, more: list[Any] | None = None) -> dict[str, Any]:
        """The request's samples, and how their textons are found."""
        first = self["image"] if self.is_given("image") else self._panel.textons or chosen_sample(self._context)
        if not first:
            raise PliantError("choose a sample picture first")
        request: dict[str, Any] = {"names": [], "cache": bpy.app.tempdir, "companions": companion_files(first)}
        for number, source in enumerate([first, *(more or ())]):
            if _is_saved_analysis(source):
                request["names"].append(bpy.path.abspath(source))
            else:
                request["names"].append(source if isinstance(source, str) else source.name)
                request[f"sample_{number}"] = _pixels(source, 2 * limits.SAMPLE_SIDE)
        if self["mask"] and "sample_0" in request:
            request["mask"] = _pixels(self["mask"], 2 * limits.SAMPLE_SIDE)
        if (self["flatten"] or self.is_given("corners")) and "sample_0" in request:
            if "mask" in request:
                raise PliantError("only a photo without a mask can be flattened")
            photo = read_photo(self._operator, first, limits.SMALLEST_SAMPLE)[0]
            request["flatten"] = {"focal": photo.focal, "corners": photo.corners}
        return request | {"options": AnalysisSettings(**arguments_of(AnalysisSettings, self._operator, self._panel))}

    def growing(self, as_mesh: bool) -> dict[str, Any]:
        joined = self["join"].splitlines() if self.is_given("join") else [item.image for item in self["join"]]
        joined, second = [source for source in joined if source], self["blend_to"]
        named = [
            over for key, over in (("blend_map", "SPACE"), ("blend", "ALL"), ("frames", "TIME")) if self.is_given(key)
        ]
        over = named[0] if named else self._panel.blend_over if second else ""
        recipe = arguments_of(GrowthSettings, self._operator, self._panel, self._shared)
        is_turned = self.is_given("direction") or self._panel.use_direction
        recipe["direction"] = min(max(math.degrees(self["direction"]), -360), 360) if is_turned else None
        recipe["frames"] *= over == "TIME"
        sources = {"density": self["density"], "control": (joined or self.is_given("control")) and self["control"]}
        maps: dict[str, Any] = {"blend": _plain([self["blend"]] * 3)} if over == "ALL" else {}
        if over == "SPACE":
            sources["blend"] = self["blend_map"]
        if self.is_given("tint") or self.is_given("tint_map") or self._panel.use_tint:
            maps["tint"], sources["tint"] = _plain(self["tint"]), not self.is_given("tint") and self["tint_map"]
        maps |= {key: _pixels(source, limits.MAP_SIDE) for key, source in sources.items() if source}
        warp = self._warp(recipe) if self["warp"] else {}
        checked = Recipe(**recipe, **maps)
        checked.check_samples(1 + len(joined), bool(second))
        if as_mesh:
            checked.check_area(limits.MESH_PIXELS, "a mesh or curves")
        return self.finding(joined + [second] * bool(second)) | maps | warp | {"growth": recipe, "blends": bool(second)}

    def _warp(self, recipe: dict[str, Any]) -> dict[str, Any]:
        """The UV square was one unit wide and had the asked size. The picture grows to hold what it has become."""
        obj = bpy.data.objects.get(self["warp"]) if isinstance(self["warp"], str) else self["warp"]
        if obj is None:
            raise PliantError(f"no object is named '{self['warp']}'")
        before, after = textons.border_of(self._context, obj)
        corner, across = after.min(axis=0), recipe["size"][0]
        size = np.maximum(np.ceil(np.ptp(after, axis=0) * across - 1e-3), limits.SMALLEST_SIDE).astype(int).tolist()
        polygons = before * recipe["size"] / size[0], (after - corner) * across / size[0]
        recipe["size"], recipe["tile"], self.domain = size, False, (obj.name, corner.tolist(), size[0] / across)
        return {"warp": {"from": polygons[0].tolist(), "to": polygons[1].tolist()}}


def _is_saved_analysis(source: Any) -> bool:
    return isinstance(source, str) and Path(source).suffix.lower() == ".textons"


def _plain(colour: Any) -> Array:
    return np.rint(uniform(colour) * 255).astype(np.uint8)


def _pixels(source: Any, longest_side: int) -> Array:
    """From an image, an image's name, or a picture file."""
    from ...engine.image.write import to_bytes

    return to_bytes(images.read_source(source, longest_side)[0])
