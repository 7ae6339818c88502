"""Keeps a solid tree's meshes up to date. While edits keep coming, a traced preview or a coarse mesh stands in.

When they pause, the solid is meshed on another thread, so that only the writing holds the window.
"""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import bpy
import numpy as np

from ...engine.base import limits
from ...engine.base.arrays import Array
from ...engine.base.errors import PliantError
from ...engine.base.threads import started
from .. import changes
from . import derived, meshes, preview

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


class SolidResults:
    def __init__(self) -> None:
        self._instance: Instance | None = None
        self._last_good: tuple[Mesh | AdaptiveMesh, Array, str] | None = None
        # The digest and the meshing that a draft has put off, and those that were last begun.
        self._put_off: tuple[str, Callable[[], Future[Any]]] | None = None
        self._meshing: tuple[str, Future[Any]] | None = None

    def is_ready(self) -> bool:
        """Begins what a draft has put off, once any earlier meshing has ended, and says whether it is done."""
        if self._put_off and not (self._meshing and not self._meshing[1].done()):
            (digest, begin), self._put_off = self._put_off, None
            with suppress(PliantError):  # Finishing meets it again, and reports it.
                self._meshing = digest, begin()
        return not self._meshing or self._meshing[1].done()

    def draw(
        self, tree: Any, solid: "CompiledSolid", values: Array, digest: str, draft: bool, dragging: bool
    ) -> float | None:
        """Returns how much longer than usual to wait before finishing, if this leaves work for later."""
        from ...engine.implicit.adaptive.mesh import mesh_to
        from ...engine.implicit.meshing import mesh_of

        tolerance = max(tree.tolerance, limits.LEAST_TOLERANCE) if tree.tolerance else 0.0
        digest = f"{digest} {tree.resolution} {tolerance:.6g}"
        like = self._instance if dragging and self._instance and self._instance.solid is solid else None
        instance = solid.at(values, like, draft=True)

        def write_plainly(data: Any) -> None:
            """As 0.2.0 did, which never redistanced."""
            mesh = mesh_of(solid.instance(values), tree.resolution)
            meshes.write_geometry(data, _as_saved(tree, mesh), mesh.quads)

        def begin(resolution: int = tree.resolution) -> Future[Any]:
            return started(partial(mesh_to, solid.at(values), resolution, tolerance, thorough=False))

        derived.add_records(bpy.data.meshes, tree, write_plainly)
        stale = derived.stale(bpy.data.meshes, tree, digest)
        self._put_off = (digest, begin) if draft and stale else None
        if draft and stale:
            self._stand_in(tree, stale, instance)
            self._instance = instance
            return None if dragging else 0.0
        preview.hide(tree.session_uid)
        if stale and not (self._last_good and self._last_good[2] == digest):
            instance = solid.at(values)
            meshing = self._meshing[1] if self._meshing and self._meshing[0] == digest else None
            mesh = meshing.result() if meshing else mesh_to(instance, tree.resolution, tolerance, thorough=False)
            self._last_good = mesh, solid.palette(values), digest
            changes.warnings[tree.session_uid] = " ".join(self._last_good[0].warnings)
        for data in stale:
            assert self._last_good
            meshes.write_mesh(data, tree, *self._last_good)
        self._instance = instance
        return None

    def _stand_in(self, tree: Any, stale: list[Any], instance: "Instance") -> None:
        from ...engine.implicit.meshing import mesh_of

        # What is wrong with the solid is told when the edit ends.
        with suppress(PliantError):
            # A new solid is not being edited, and is not worth a shader.
            if self._instance and instance.size and tree.use_preview and preview.show(tree, instance):
                for data in stale:
                    meshes.empty(data)
                return
            preview.hide(tree.session_uid)
            coarse = mesh_of(instance, min(tree.resolution, _COARSE_RESOLUTION))
            for data in stale:
                meshes.write_mesh(data, tree, coarse, instance.solid.palette(instance.values), "")

    def settle(self, tree: Any) -> None:
        """Shows the last good mesh in place of any stand-in."""
        preview.hide(tree.session_uid)
        if self._last_good:
            for data in derived.stale(bpy.data.meshes, tree, self._last_good[2]):
                meshes.write_mesh(data, tree, *self._last_good)
