"""Keeps applied materials up to date: those that lay a pattern tree, or a texture, on the user's objects."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import bpy
import numpy as np

from ...engine.base.arrays import Array
from ...engine.graph.parameters import Parameter
from ...engine.graph.ports import input_value
from ...engine.image.colour import to_linear
from ...engine.image.maps import SUFFIXES
from ...engine.pattern.projection import Projection
from ...engine.pattern.tile import Tile
from .. import changes, convert
from ..shader import groups, projected
from ..shader.wiring import has_wiring, reconcile
from . import images, map_images
from .drafts import DraftSteps
from .put_off import PutOff

if TYPE_CHECKING:
    from ...engine.geometry.paths import Window
    from ...engine.pattern.copies import CompiledPattern
    from ...engine.pattern.shader import Shader
    from ...engine.pattern.tiling import Tiling

# A tile has this many times the tree's resolution to a canvas unit, and at least the least side, up to the resolution.
_DENSITY, _LEAST_SIDE, _DRAFT_SIDE = 2, 512, 256


@dataclass(frozen=True)
class Shown:
    """What a material shows, as a drag needs to know it. With no `scale`, the object's own holds."""

    pattern: "CompiledPattern"
    projection: Projection
    scale: tuple[float, ...] | None


# By the materials' session_uid.
shown: dict[int, Shown] = {}
notes: dict[int, str] = {}


def materials_of(tree: Any) -> list[Any]:
    return [m for m in bpy.data.materials if m.pliant_pattern == tree and m.users and not m.library and m.node_tree]


def is_applied(material: Any) -> bool:
    return material is not None and has_wiring(material) and not material.library and not material.pliant_detached


def layout_of(material: Any, tile: Tile) -> tuple[Projection, tuple[float, ...] | None, float]:
    """The projection, the object's scale unless the shader is to read it, and the length of a canvas unit."""
    placed = material.pliant_placement
    if placed.projection == "UV":
        length = placed.uv_length or 1.0
        return Projection("UV", placed.size / length or 1.0), (1, 1, 1), placed.size or length
    kind, sides, is_endless = placed.projection, list(placed.sides), all(tile.repeats)
    axis = 2 - int(np.argmin(sides[::-1]))
    if not placed.size:
        across, up = (2 * placed.radius, sides[2]) if kind == "CYLINDER" else np.delete(sides, axis)
        fitting = up / abs(tile.b) if tile.repeats[0] else min(across / abs(tile.a), up / abs(tile.b))
        with changes.unmarked():
            placed.size = (max(sides) if is_endless else fitting) or 1.0
    centre, offset = ((0, 0, 0), 0j) if is_endless else (tuple(placed.centre), tile.centre)
    projection = Projection(kind, placed.size, centre, offset, axis=axis, blend=placed.blend)
    if kind == "CYLINDER":
        girth = math.tau * placed.radius
        turn = tile.closing(girth / placed.size)
        projection = replace(projection, centre=(*placed.axis_place, centre[2]), turn=turn, girth=girth)
    return projection, None if is_endless and kind != "CYLINDER" else tuple(placed.scale), projection.unit


def side_for(resolution: int, tile: Tile) -> int:
    return int(min(max(round(_DENSITY * resolution * max(abs(tile.a), abs(tile.b))), _LEAST_SIDE), resolution))


def tile_of_texture(material: Any, colour: Any) -> Tile:
    placed = material.pliant_placement
    aspect = 1 if placed.fills_uv and placed.projection == "UV" else colour.size[1] / max(colour.size[0], 1)
    return Tile.over((0, 0, 1, aspect), bool(colour.get(map_images.REPEATS, True)))


def show_texture(material: Any, colour: Any = None) -> None:
    """With no image, the one that it has."""
    chosen = map_images.maps_with(colour) if colour else map_images.shown_by(material)
    if not (colour := chosen.get("colour")) or not colour.size[0]:
        return
    tile = tile_of_texture(material, colour)
    depth, has_alpha = colour.get(map_images.DEPTH, 0.0), bool(colour.get(map_images.HAS_ALPHA, False))
    _rewire(material, projected.of_maps(chosen, tile, depth, has_alpha, *layout_of(material, tile)))
    _replace_images(material, chosen)


def on_placement_edit(material: Any) -> None:
    if material.pliant_pattern:
        changes.mark(material.pliant_pattern)
    elif is_applied(material):
        show_texture(material)


def detach(material: Any) -> None:
    """It keeps what it shows. Images that another material still follows are copied."""
    tree = material.pliant_pattern
    others = [other for other in materials_of(tree) if other != material]
    for key, image in map_images.shown_by(material).items():
        if map_images.is_drawn(image):
            if any(image in map_images.shown_by(other).values() for other in others):
                images.keep_in_file(image)
                map_images.show(material, {key: (image := image.copy())})
            map_images.release(image)
    if (node := _pattern_node(material)) and any(
        getattr(_pattern_node(m), "node_tree", 0) == node.node_tree for m in others
    ):
        node.node_tree = node.node_tree.copy()
    with changes.unmarked():
        material.pliant_detached, material.pliant_pattern = tree, None


def _pattern_node(material: Any) -> Any:
    node = material.node_tree.nodes.get(projected.PATTERN_NODE)
    return node if groups.is_ours(getattr(node, "node_tree", None)) else None


def _rewire(material: Any, wiring: Any) -> None:
    for data in dict.fromkeys(reconcile(material, wiring)):
        (map_images.discard if isinstance(data, bpy.types.Image) else groups.discard)(data)


def _replace_images(material: Any, chosen: dict[str, Any]) -> None:
    old = set(map_images.shown_by(material).values())
    map_images.show(material, chosen)
    for image in old:
        map_images.discard(image)


@dataclass
class _Compiled:
    key: tuple[Any, ...]
    shader: "Shader | None"
    values: Array


@dataclass
class _Pass:
    """One refresh of one tree."""

    tree: Any
    pattern: "CompiledPattern"
    values: Array
    window: "Window"
    digest: str
    draft: bool
    dragging: bool
    images: "_Images"
    notes: list[str] = field(default_factory=list)

    @property
    def tiling(self) -> "Tiling":
        return self.images.tiling()


@dataclass
class _Images:
    """Each map's pixels, and the depth that the height spans. It holds none of Blender's data."""

    pattern: "CompiledPattern"
    values: Array
    window: "Window"
    resolution: int
    draft: bool
    # Not cached properties: before Python 3.12 those share one lock, and a draft would wait for the other thread.
    _tiling: "Tiling | None" = field(default=None, init=False)
    _maps: tuple[dict[str, Array], float] | None = field(default=None, init=False)

    def tiling(self) -> "Tiling":
        from ...engine.pattern.tiling import tiling_of

        self._tiling = self._tiling or tiling_of(self.pattern, self.values, self.window, check=not self.draft)
        return self._tiling

    def maps(self) -> tuple[dict[str, Array], float]:
        from ...engine.pattern.maps import maps_of

        if self._maps:
            return self._maps
        pattern, tile, *_ = self.tiling()
        size = tile.size(side_for(min(self.resolution, _DRAFT_SIDE) if self.draft else self.resolution, tile))
        maps, depth = maps_of(pattern, self.values, tile, *size, self.draft, is_framed=True, on_canvas=True)
        self._maps = {key: map_images.pixels_of(picture) for key, picture in maps.items()}, depth
        return self._maps

    def drawn(self) -> "_Images":
        self.maps()
        return self


class AppliedResults:
    def __init__(self, steps: DraftSteps) -> None:
        self._steps = steps
        # By session_uid: what each image was last drawn from, and each material's shader.
        self._drawn: dict[int, str] = {}
        self._compiled: dict[int, _Compiled] = {}
        self._depth = 0.0
        self._drawing: PutOff[_Images] = PutOff()

    def is_ready(self) -> bool:
        return self._drawing.is_ready()

    def prepare(self, tree: Any, pattern: "CompiledPattern", values: Array, window: "Window", digest: str) -> _Images:
        """The draft's images."""
        own = _Images(pattern, values.copy(), window, tree.resolution, True)
        return self._steps.result("images", (pattern, digest, tree.resolution), own.drawn)

    def draw(
        self,
        tree: Any,
        pattern: "CompiledPattern",
        values: Array,
        window: "Window",
        digest: str,
        draft: bool,
        dragging: bool,
    ) -> bool:
        """Returns whether any material follows the tree."""
        if not (materials := materials_of(tree)):
            return False
        if changes.is_rewiring:
            changes.postponed.add(tree.session_uid)
            return True
        fresh = partial(_Images, pattern, values.copy(), window, tree.resolution, draft)
        self._drawing.drop()
        is_new = not any(label.startswith(digest) for label in self._drawn.values())
        if not draft:
            own = self._drawing.result((digest, tree.resolution), fresh)
        elif is_new and any(material.pliant_placement.output != "NODES" for material in materials):
            own = self.prepare(tree, pattern, values, window, digest)
        else:
            own = fresh()
        now = _Pass(tree, pattern, values, window, digest, draft, dragging, own)
        with_images = []
        for material in materials:
            now.notes = []
            if material.pliant_placement.output != "NODES" or not self._show_nodes(material, now):
                with_images.append(material)
                now.notes.append(now.tiling.note)
            notes[material.session_uid] = ". ".join(filter(None, now.notes))
        if with_images:
            self._show_images(with_images, now)
        ground = (*to_linear(pattern.background(pattern.root(values))[0]), 1)
        for material in (m for m in materials if not draft and not np.allclose(m.diffuse_color, ground, atol=1e-5)):
            material.diffuse_color = ground
        return True

    def _layout(self, material: Any, now: _Pass, pattern: "CompiledPattern", blends: bool = True) -> Any:
        needs_tile = material.pliant_placement.projection != "UV"
        projection, scale, unit = layout_of(material, now.tiling.tile if needs_tile else Tile.over(now.window))
        # Closing a cylinder anew, or centring a decal anew, would move the surface under the mouse.
        if now.dragging and (last := shown.get(material.session_uid)):
            projection = replace(projection, turn=last.projection.turn, offset=last.projection.offset)
        projection = projection if blends else replace(projection, blend=0)
        shown[material.session_uid] = Shown(pattern, projection, scale)
        return projection, scale, unit

    def _show_images(self, materials: list[Any], now: _Pass) -> None:
        tree, tile = now.tree, now.tiling.tile
        final = f"{now.digest} {tree.resolution}"
        fresh = {final, f"{final} draft"} if now.draft else {final}
        for material in materials[:]:
            ours = filter(map_images.is_drawn, map_images.shown_by(material).values())
            if any(self._drawn.get(i.session_uid) not in fresh and images.is_painted(i) for i in ours):
                materials.remove(material)
                _give_up(material, "its image was painted")
        chosen = _own_images(tree, materials)
        stale = {i: key for own in chosen for key, i in own.items() if map_images.is_drawn(i)}
        if stale := {i: key for i, key in stale.items() if self._drawn.get(i.session_uid) not in fresh}:
            maps, self._depth = now.images.maps()
            for image, key in stale.items():
                map_images.write(image, maps[key])
                self._drawn[image.session_uid] = final + " draft" * now.draft
        if now.draft and any(self._drawn.get(i.session_uid, final) != final for own in chosen for i in own.values()):
            self._drawing.plan((now.digest, tree.resolution), replace(now.images, draft=False).drawn)
        for material, own in zip(materials, chosen, strict=True):
            layout = self._layout(material, now, now.tiling.pattern)
            _rewire(material, projected.of_maps(own, tile, self._depth, now.pattern.canvas.transparent, *layout))
            _replace_images(material, own)

    def _show_nodes(self, material: Any, now: _Pass) -> bool:
        """False if the pattern is too large for nodes."""
        from ...engine.pattern.layout import layers_of
        from ...engine.pattern.shader import MOST_NODES

        placed = material.pliant_placement
        wrapping = now.tiling.wrapping if placed.projection == "CYLINDER" else None
        wants_sides = placed.projection == "BOX" and placed.blend > 0
        if (shader := self._shader(material, now, wrapping, wants_sides)) is None:
            now.notes.append(f"Images stand in, as nodes would be more than {MOST_NODES:,} or overflow Cycles' stack")
            return False
        current = _at(now.pattern.parameters, now.values)
        values = {label: input_value(current[p.name]) for label, p in shader.inputs.items()}
        if node := _pattern_node(material):
            earlier = (m for m in bpy.data.materials if m.session_uid < material.session_uid and m.pliant_pattern)
            if any(getattr(_pattern_node(m), "node_tree", None) == node.node_tree for m in earlier):
                node.node_tree = node.node_tree.copy()
            if not groups.shows(node.node_tree, shader.group):
                if groups.is_edited(node.node_tree):
                    _give_up(material, "its node group was edited")
                    return True
                groups.rewrite(node.node_tree, shader.group, values)
        layout = self._layout(material, now, now.tiling.pattern if wrapping else now.pattern, shader.sides)
        has_relief = any(finish.profile for layer in layers_of(now.pattern.plan) for finish in layer.finishes)
        start = partial(_start_group, shader, values)
        _rewire(material, projected.of_group(start, values, now.pattern.canvas.transparent, has_relief, *layout))
        now.notes += ["Artwork is kept as a distance-field image inside the group"] * shader.group.has_tables
        now.notes += ["The pattern is too large to blend three sides, so they meet sharply"] * (
            wants_sides > shader.sides
        )
        return True

    def _shader(self, material: Any, now: _Pass, wrapping: Any, sides: bool) -> "Shader | None":
        """A draft only sets the inputs, unless a drag moves a number that is not one of them."""
        from ...engine.pattern.shader import TooLarge, shader_of

        last, key = self._compiled.get(material.session_uid), (now.pattern, sides, wrapping is not None)
        keep = {p.name for p in last.shader.inputs.values()} if last and last.shader else set()
        if last and last.key == key:
            before, after = (_at(now.pattern.parameters, values) for values in (last.values, now.values))
            changed = {name for name in after if after[name].value != before[name].value}
            if not changed or (now.draft and (changed <= keep or not now.dragging or not last.shader)):
                return last.shader
            keep |= changed if now.dragging else set()
        graph, is_trusted = convert.graph_of(now.tree), convert.scripts_are_trusted(now.tree)
        try:
            shader = shader_of(graph, now.tree.name, is_trusted, wrapping, sides, keep)
        except TooLarge:
            shader = None
        self._compiled[material.session_uid] = _Compiled(key, shader, now.values)
        return shader


def _at(parameters: list[Parameter], values: Array) -> dict[str, Parameter]:
    numbers = iter(values.tolist())
    return {
        p.name: replace(p, value=tuple(next(numbers) for _ in p.value) if len(p.numbers) > 1 else next(numbers))
        for p in parameters
    }


def _start_group(shader: "Shader", values: dict[str, Any], node: Any) -> None:
    tree = bpy.data.node_groups.new(f"{shader.group.name} Shader", groups.SHADER)
    groups.rewrite(tree, shader.group, values)
    node.node_tree = tree


def _give_up(material: Any, cause: str) -> None:
    tree = material.pliant_pattern
    detach(material)
    changes.announce(tree, f"The material '{material.name}' no longer follows '{tree.name}': {cause}")


def _own_images(tree: Any, materials: list[Any]) -> list[dict[str, Any]]:
    """A tree's materials share one set. An image that the user has put in a node stays there."""
    foreign = {
        image
        for other in bpy.data.materials
        if other.pliant_pattern and other.users and other.pliant_pattern.session_uid < tree.session_uid
        for image in map_images.shown_by(other).values()
    }
    present = [{k: i for k, i in map_images.shown_by(m).items() if i not in foreign} for m in materials]
    common = {key: image for own in present for key, image in own.items() if map_images.is_drawn(image)}
    for own in present:
        for key in (key for key in SUFFIXES if key not in own):
            if key not in common:
                common[key] = map_images.new_image(tree.name, key)
            own[key] = common[key]
    return [{key: own[key] for key in SUFFIXES} for own in present]
