"""Apply: gives the selected objects, or faces, a material that shows a pattern tree or a texture."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import bpy

from ...engine.base.arrays import Array
from ...engine.base.errors import PliantError
from ...engine.graph.json_format import to_json
from ...engine.image.colour import to_linear
from ...engine.pattern.projection import Survey
from .. import changes, convert, refresh
from ..shader import groups
from ..shader.projected import PATTERN_NODE
from ..tree import tree_of
from . import applied, map_images, surfaces, textures

_SURFACES = ("MESH", "CURVE", "SURFACE", "FONT", "META")
_SURVEYED_TRIANGLES = 30_000
_AS_ADDED = "pliant_as_added"


@dataclass(frozen=True)
class Choices:
    """What is None stays as an applied material has it, or else suits the object."""

    output: str | None = None
    projection: str | None = None
    size: float | None = None
    blend: float | None = None


_AS_IT_IS = Choices()


@dataclass
class _Target:
    """`faces` marks the selected ones, in Edit Mode. `material` is the applied one that it has there."""

    obj: Any
    survey: Survey
    faces: Array | None
    material: Any


@dataclass
class Outcome:
    materials: list[Any] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def selected_surfaces(context: Any, meshes_only: bool = False) -> list[Any]:
    """A pattern's own curve is no surface to put one on."""
    if context.mode == "EDIT_MESH":
        return [obj for obj in context.view_layer.objects if obj.mode == "EDIT" and obj.data.total_face_sel]
    return [
        obj
        for obj in context.view_layer.objects.selected
        if obj.type in _SURFACES[: 1 if meshes_only else None]
        and not obj.library
        and getattr(tree_of(obj), "kind", "") != "pattern"
    ]


def apply_tree(
    context: Any, objects: list[Any], tree: Any, choices: Choices = _AS_IT_IS, may_wait: bool = False
) -> Outcome:
    """With `may_wait`, a draft stands in while the images are drawn."""
    pattern, values = refresh.compiled(tree)
    pattern.place(pattern.root(values))  # A tree that cannot be drawn is refused before anything changes.
    with _materials(context, objects, tree.name, choices) as outcome:
        for material in outcome.materials:
            if material.pliant_pattern != tree:
                _take_out_images(material)
            material.pliant_pattern = tree
    refresh.refresh_soon(tree, waits=True) if may_wait else refresh.refresh(tree)
    if tree.error:
        raise PliantError(tree.error)
    outcome.notes += filter(None, dict.fromkeys(applied.notes.get(m.session_uid) for m in outcome.materials))
    return outcome


def apply_image(context: Any, objects: list[Any], image: Any, choices: Choices = _AS_IT_IS) -> Outcome:
    """Any image, with the other maps that `map_images.texture_image` gave it."""
    if not image.size[0]:
        raise PliantError(f"{image.name}: the image has no pixels")
    with _materials(context, objects, image.name, choices) as outcome:
        for material in outcome.materials:
            material.pliant_pattern = None
            applied.show_texture(material, image)
    return outcome


def apply_texture(
    context: Any, objects: list[Any], name: str, texture: map_images.Texture, repeats: bool = True, depth: float = 0.01
) -> Outcome:
    """`depth` is what the height spans, as a share of the picture's width."""
    image = context.scene.pliant_textures.last_result = map_images.texture_image(name, texture, repeats, depth)
    for obj in objects:
        textures.reshape_swatch(obj, texture.aspect)
    outcome = apply_image(context, objects, image)
    for material in outcome.materials:
        material.diffuse_color = (*to_linear(texture.mean), 1)
    textures.reveal(context, image)
    return outcome


def add_textured_plane(
    context: Any, name: str, texture: map_images.Texture, repeats: bool = True, depth: float = 0.01
) -> Any:
    """An image editor that asked for the texture shows it too."""
    plane = textures.add_swatch(context, name, texture.aspect)
    apply_texture(context, [plane], name, texture, repeats, depth)
    return plane


def surveys_of(context: Any, objects: list[Any]) -> list[Survey]:
    return [_target(context, obj).survey for obj in objects]


def assign_material(context: Any, objects: list[Any], material: Any) -> None:
    """One that follows no tree or texture."""
    for target in [_target(context, obj) for obj in objects]:
        _assign(target, material)


def give_own_materials(obj: Any, tree: Any, copy: Any) -> None:
    """Copies of those that follow the tree, which follow its copy."""
    own = {slot.material for slot in obj.material_slots if slot.material and slot.material.pliant_pattern == tree}
    copies = {material: material.copy() for material in own}
    with changes.unmarked():
        for material in copies.values():
            material.pliant_pattern = copy
            _take_out_images(material)
    for slot in (slot for slot in obj.material_slots if slot.material in copies):
        material, slot.link = copies[slot.material], "OBJECT" if _is_shared(obj) else slot.link
        slot.material = material


def reattach(material: Any) -> None:
    """What the user has painted or edited stays in the file."""
    _take_out_images(material)
    if (node := material.node_tree.nodes.get(PATTERN_NODE)) and node.node_tree and groups.is_edited(node.node_tree):
        node.node_tree.use_fake_user, node.node_tree = True, node.node_tree.copy()
        node.node_tree.use_fake_user = False
        groups.disown_edits(node.node_tree)
    with changes.unmarked():
        material.pliant_pattern, material.pliant_detached = material.pliant_detached, None


def _is_shared(obj: Any) -> bool:
    data = obj.data
    return bool(data.users - data.use_fake_user > 1 or data.library or data.override_library or tree_of(obj))


def mark_as_added(tree: Any) -> None:
    """While it stays as it is, the tree may go when another takes its place."""
    tree[_AS_ADDED] = _digest(tree)


def _digest(tree: Any) -> str:
    return hashlib.sha1(repr(to_json(convert.graph_of(tree))).encode()).hexdigest()


def _take_out_images(material: Any) -> None:
    """Those of another tree or texture. One that the user has painted stays in the file."""
    for key, image in map_images.shown_by(material).items():
        map_images.show(material, {key: None})
        map_images.discard(image)


@contextmanager
def _materials(context: Any, objects: list[Any], name: str, choices: Choices) -> Iterator[Outcome]:
    """Objects that need the same placement share a material."""
    if not objects:
        raise PliantError("select some faces first" if context.mode == "EDIT_MESH" else "select an object to put it on")
    targets, outcome = [_target(context, obj) for obj in objects], Outcome()
    targets.sort(key=lambda target: -max(target.survey.sides))
    chosen: dict[tuple[Any, ...], Any] = {}
    replaced = {target.material.pliant_pattern for target in targets if target.material} - {None}
    with changes.unmarked():
        for target in targets:
            kind = _projection(target, choices, outcome)
            is_shared = (kind == "UV" and not choices.size) or kind == "BOX"
            key = (kind, target.material) + (() if is_shared else (target.survey, *surfaces.scale_of(target.obj)))
            if key not in chosen:
                chosen[key] = _material_for(target, targets, list(chosen.values()), name)
                _place(chosen[key].pliant_placement, target, kind, choices)
            _assign(target, chosen[key])
        outcome.materials = list(chosen.values())
        yield outcome
    for tree in (tree for tree in replaced if not tree.users):
        if tree.get(_AS_ADDED) == _digest(tree) and not (tree.target or tree.animation_data):
            bpy.data.node_groups.remove(tree)
        else:
            tree.use_fake_user = True


def _target(context: Any, obj: Any) -> _Target:
    triangles: surfaces.Triangles | None
    slots, faces = [slot.material for slot in obj.material_slots], None
    if obj.mode == "EDIT" and obj.type == "MESH":
        obj.update_from_editmode()
        mesh = obj.data.copy()  # The attributes of a mesh in Edit Mode cannot be read.
        try:
            faces, own = surfaces.read(mesh.polygons, "select", 1, bool)[:, 0], surfaces.slots_of(mesh)
            triangles = surfaces.triangles_of(mesh)
        finally:
            bpy.data.meshes.remove(mesh)
        triangles = triangles.take(faces[triangles.faces])
        slots = [m for n, m in enumerate(slots) if (own == n).any() and faces[own == n].all()]
    else:
        evaluated = obj.evaluated_get(context.evaluated_depsgraph_get())
        mesh = evaluated.to_mesh()
        triangles = surfaces.triangles_of(mesh, _SURVEYED_TRIANGLES) if mesh else None
        evaluated.to_mesh_clear()
        slots.insert(0, obj.active_material)
    if triangles is None or not len(triangles.corners):
        raise PliantError(f"'{obj.name}' has no faces")
    survey = Survey.of(triangles.corners * surfaces.scale_of(obj), triangles.uvs)
    return _Target(obj, survey, faces, next(filter(applied.is_applied, slots), None))


def _projection(target: _Target, choices: Choices, outcome: Outcome) -> str:
    kind = choices.projection or (target.material.pliant_placement.projection if target.material else "AUTO")
    if kind == "AUTO":
        return target.survey.best_kind
    if kind == "UV" and not target.survey.uv_length:
        kind = target.survey.best_without_uvs
        outcome.notes.append(f"'{target.obj.name}' has no UV map, so the projection is {kind.title()}")
    return kind


def _material_for(target: _Target, targets: list[_Target], taken: list[Any], name: str) -> Any:
    """The one that it has, with the user's changes. That is copied if other objects need it as it is."""
    if (own := target.material) is None:
        return textures.new_material(name, (0.8, 0.8, 0.8))[0]
    users = {obj for obj in bpy.data.objects if any(slot.material == own for slot in obj.material_slots)}
    material = own.copy() if own in taken or users - {other.obj for other in targets} else own
    earlier = own.pliant_pattern or map_images.shown_by(own).get("colour")
    if earlier and earlier.name != name and own.name.startswith(earlier.name):
        material.name = name
    return material


def _place(placement: Any, target: _Target, kind: str, choices: Choices) -> None:
    survey = target.survey
    placement.projection, placement.scale, placement.is_shown = kind, surfaces.scale_of(target.obj), True
    for key in ("centre", "sides", "axis_place", "radius", "uv_length"):
        setattr(placement, key, getattr(survey, key))
    placement.fills_uv = textures.is_swatch(target.obj)
    for key in ("output", "size", "blend"):
        if getattr(choices, key) is not None:
            setattr(placement, key, getattr(choices, key))
    # Asking for the UV projection with no size means the UV map as it is.
    if choices.projection == "UV" == kind and choices.size is None:
        placement.size = 0


def _assign(target: _Target, material: Any) -> None:
    """A material that loses its last user stays in the file. Data that others share is left as it is."""
    obj, data = target.obj, target.obj.data
    if target.faces is not None and not target.faces.all():
        _assign_to_faces(obj, material)
        return
    is_shared = _is_shared(obj)
    if not obj.material_slots:
        if data.library:
            obj.data = data = data.copy()
        data.materials.append(None)
    for slot in obj.material_slots:
        old, slot.link = slot.material, "OBJECT" if is_shared else slot.link
        slot.material = material
        if old and old != material and not old.users and not old.library:
            old.use_fake_user = not applied.is_applied(old) or old != target.material


def _assign_to_faces(obj: Any, material: Any) -> None:
    import bmesh

    if not obj.material_slots:  # For the other faces.
        obj.data.materials.append(None)
    if material not in [slot.material for slot in obj.material_slots]:
        obj.data.materials.append(material)
    obj.active_material_index = [slot.material for slot in obj.material_slots].index(material)
    for face in bmesh.from_edit_mesh(obj.data).faces:
        if face.select:
            face.material_index = obj.active_material_index
    bmesh.update_edit_mesh(obj.data, loop_triangles=False, destructive=False)
