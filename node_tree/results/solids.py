"""Keeps a solid tree's meshes up to date. While edits keep coming, a traced preview or a coarse mesh stands in.

When they pause, the solid is meshed on another thread, so that only the writing holds the window.
"""

from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import bpy
import numpy as np

from ...engine.base import limits
from ...engine.base.arrays import Array
from ...engine.base.errors import PliantError
from .. import changes
from . import derived, meshes, preview
from .drafts import DraftSteps
from .put_off import PutOff

if TYPE_CHECKING:
    from ...engine.implicit.adaptive.mesh import AdaptiveMesh
    from ...engine.implicit.compiled import CompiledSolid
    from ...engine.implicit.instance import Instance
    from ...engine.implicit.meshing import Mesh

_COARSE_RESOLUTION = 48
# In cells. Where its planes nearly coincide, a vertex magnifies the last bits, which differ between builds.
_ROUNDING = 0.02


def _as_saved(tree: Any, mesh: "Mesh") -> Array:
    """The vertices of a saved mesh that equals this one but for rounding, or else its own."""
    for data in bpy.data.meshes:
        if data.pliant_tree == tree and derived.lacks_record(data) and len(data.vertices) == len(mesh.vertices):
            data.vertices.foreach_get("co", (saved := np.empty_like(mesh.vertices)).ravel())
            if np.abs(saved - mesh.vertices).max() < _ROUNDING * mesh.step:
                return saved
    return mesh.vertices


def _coarse_mesh(instance: "Instance", resolution: int) -> tuple["Mesh", Array]:
    from ...engine.implicit.meshing import mesh_of

    return mesh_of(instance, min(resolution, _COARSE_RESOLUTION)), instance.solid.palette(instance.values)


def _final_mesh(solid: "CompiledSolid", values: Array, resolution: int, tolerance: float) -> "Mesh | AdaptiveMesh":
    from ...engine.implicit.adaptive.mesh import mesh_to

    mesh = mesh_to(solid.at(values), resolution, tolerance, thorough=False)
    getattr(mesh, "uvs", None)  # Laid out now, so that writing need not.
    return mesh


class SolidResults:
    def __init__(self, steps: DraftSteps) -> None:
        self._steps = steps
        self._instance: Instance | None = None
        self._last_good: tuple[Mesh | AdaptiveMesh, Array, str] | None = None
        self._meshing: PutOff[Mesh | AdaptiveMesh] = PutOff()

    def is_ready(self) -> bool:
        return self._meshing.is_ready()

    def prepare(self, tree: Any, solid: "CompiledSolid", values: Array, digest: str, _on_surfaces: bool) -> None:
        """The steps of a new object's draft."""
        self._coarse(tree, self._draft(solid, values, digest))

    def _draft(self, solid: "CompiledSolid", values: Array, digest: str) -> "Instance":
        return self._steps.result("instance", (solid, digest), partial(solid.at, values.copy(), draft=True))

    def _coarse(self, tree: Any, instance: "Instance") -> tuple["Mesh", Array]:
        key = instance.solid, instance.values.tobytes(), tree.resolution
        return self._steps.result("mesh", key, partial(_coarse_mesh, instance, tree.resolution))

    def draw(
        self, tree: Any, solid: "CompiledSolid", values: Array, digest: str, draft: bool, dragging: bool
    ) -> float | None:
        """Returns how much longer than usual to wait before finishing, if this leaves work for later."""
        from ...engine.implicit.meshing import mesh_of

        tolerance = max(tree.tolerance, limits.LEAST_TOLERANCE) if tree.tolerance else 0.0
        like = self._instance if dragging and self._instance and self._instance.solid is solid else None
        instance = solid.at(values, like, draft=True) if like else self._draft(solid, values, digest)
        digest = f"{digest} {tree.resolution} {tolerance:.6g}"

        def write_plainly(data: Any) -> None:
            """As 0.2.0 did, which never redistanced."""
            mesh = mesh_of(solid.instance(values), tree.resolution)
            meshes.write_geometry(data, _as_saved(tree, mesh), mesh.quads)

        meshing = partial(_final_mesh, solid, values.copy(), tree.resolution, tolerance)
        derived.add_records(bpy.data.meshes, tree, write_plainly)
        stale = derived.stale(bpy.data.meshes, tree, digest)
        if draft and stale:
            self._meshing.plan(digest, meshing)
            self._stand_in(tree, stale, instance)
            self._instance = instance
            return None if dragging else 0.0
        self._meshing.drop()
        preview.hide(tree.session_uid)
        if stale and not (self._last_good and self._last_good[2] == digest):
            self._last_good = self._meshing.result(digest, meshing), solid.palette(values), digest
            instance = solid.at(values)
            changes.warnings[tree.session_uid] = " ".join(self._last_good[0].warnings)
        for data in stale:
            assert self._last_good
            meshes.write_mesh(data, tree, *self._last_good)
        self._instance = instance
        return None

    def _stand_in(self, tree: Any, stale: list[Any], instance: "Instance") -> None:
        # What is wrong with the solid is told when the edit ends.
        with suppress(PliantError):
            # A new solid is not being edited, and is not worth a shader.
            if self._instance and instance.size and tree.use_preview and preview.show(tree, instance):
                for data in stale:
                    meshes.empty(data)
                return
            preview.hide(tree.session_uid)
            coarse = self._coarse(tree, instance)
            for data in stale:
                meshes.write_mesh(data, tree, *coarse, "")

    def settle(self, tree: Any) -> None:
        """Shows the last good mesh in place of any stand-in."""
        preview.hide(tree.session_uid)
        if self._last_good:
            for data in derived.stale(bpy.data.meshes, tree, self._last_good[2]):
                meshes.write_mesh(data, tree, *self._last_good)
