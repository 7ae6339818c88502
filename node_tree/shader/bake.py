"""Has Cycles bake one socket of a material, on copies, so that the file is left as it was."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np

from ...engine.base.arrays import Array
from ...engine.base.errors import PliantError
from ...engine.material.shader import Shader
from .read import Reading
from .walk import Place, group_output, with_identifier
from .write import new_sheet

_NAME = "Pliant Bake"
# One triangle covers the picture, since Cycles moves its samples where an edge crosses a pixel.
_COVER = ((-0.5, -0.5), (3.0, -0.5), (-0.5, 3.0))


def with_bakes(reading: Reading, width: int, height: int) -> Shader:
    """The shader, with a picture of each node that has no twin."""
    reading.shader.baked = [bake(reading.material, place, reading.sheet, width, height) for place in reading.unknown]
    return reading.shader


def bake(
    material: Any, output: Place, sheet: list[float], width: int, height: int, samples: int = 1, seed: int = 0
) -> Array:
    """Linear RGB, top row first."""
    with _scratch() as made:
        copy, image = material.copy(), bpy.data.images.new(_NAME, width, height, float_buffer=True, is_data=True)
        plane, scene = new_sheet(_NAME, sheet, height / width, _COVER), bpy.data.scenes.new(_NAME)
        made += [scene, plane, plane.data, copy, image]
        _emit(copy.node_tree, _brought_out(copy.node_tree, output, made), image)
        plane.data.materials.append(copy)
        plane.data.uv_layers.new(name=_NAME).data.foreach_set("uv", np.ravel(_COVER))
        scene.collection.objects.link(plane)
        layer = scene.view_layers[0]
        try:
            scene.render.engine = "CYCLES"
            scene.cycles.seed = seed
            scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.use_adaptive_sampling = samples, False, False
            layer.update()
            plane.select_set(True, view_layer=layer)
            layer.objects.active = plane
            chosen = {"active_object": plane, "object": plane, "selected_objects": [plane]}
            with bpy.context.temp_override(scene=scene, view_layer=layer, **chosen):
                bpy.ops.object.bake(type="EMIT", margin=0, uv_layer=_NAME)
        except (RuntimeError, TypeError) as error:
            cause = str(error).strip() if isinstance(error, RuntimeError) else "the Cycles add-on is not enabled"
            raise PliantError(f"node '{output.socket.node.name}' could not be baked: {cause}") from None
        pixels = np.empty((height, width, 4), np.float32)
        image.pixels.foreach_get(pixels.ravel())
        return np.nan_to_num(pixels[::-1, :, :3])


@contextmanager
def _scratch() -> Iterator[list[Any]]:
    made: list[Any] = []
    try:
        yield made
    finally:
        bpy.data.batch_remove(made)


def _brought_out(tree: Any, place: Place, made: list[Any]) -> Any:
    """The socket in a copied tree. One inside a group is led out through a copy of the group."""
    if not place.groups:
        return with_identifier(tree.nodes[place.socket.node.name].outputs, place.socket.identifier)
    group = tree.nodes[place.groups[0].name]
    inner = group.node_tree = group.node_tree.copy()
    made.append(inner)
    socket = _brought_out(inner, Place(place.groups[1:], place.socket), made)
    way_out = inner.interface.new_socket(_NAME, in_out="OUTPUT", socket_type="NodeSocketColor").identifier
    inner.links.new(socket, with_identifier(group_output(inner).inputs, way_out))
    return with_identifier(group.outputs, way_out)


def _emit(tree: Any, socket: Any, image: Any) -> None:
    for node in list(tree.nodes):
        if node.type == "OUTPUT_MATERIAL":
            tree.nodes.remove(node)
        elif node.type == "UVMAP":
            node.uv_map = ""
    emission, output, canvas = (tree.nodes.new(f"ShaderNode{n}") for n in ("Emission", "OutputMaterial", "TexImage"))
    if socket.type != "SHADER":
        tree.links.new(socket, emission.inputs["Color"])
    tree.links.new(socket if socket.type == "SHADER" else emission.outputs[0], output.inputs["Surface"])
    canvas.image, tree.nodes.active = image, canvas
