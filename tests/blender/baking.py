"""Bakes what a material feeds its surface with. It needs nothing of Pliant."""

import bpy
import numpy as np


def sheet(side=3.0, uvs=True):
    """A selected square from the origin, whose UVs are its x and y."""
    mesh, corners = bpy.data.meshes.new("Sheet"), [(0, 0), (side, 0), (side, side), (0, side)]
    mesh.from_pydata([(x, y, 0) for x, y in corners], [], [(0, 1, 2, 3)])
    if uvs:
        mesh.uv_layers.new(name="UVMap").data.foreach_set("uv", np.ravel(corners))
    return only(bpy.data.objects.new("Sheet", mesh))


def tube(radius=0.5, height=1.0, sides=128):
    angles = np.arange(sides + 1) / sides * 2 * np.pi - np.pi
    points = [(radius * np.sin(a), -radius * np.cos(a), z) for a in angles for z in (0, height)]
    mesh = bpy.data.meshes.new("Tube")
    mesh.from_pydata(points, [], [(2 * n, 2 * n + 2, 2 * n + 3, 2 * n + 1) for n in range(sides)])
    return only(bpy.data.objects.new("Tube", mesh))


def only(obj):
    if not obj.users:
        bpy.context.scene.collection.objects.link(obj)
    bpy.context.view_layer.update()
    for other in bpy.context.view_layer.objects:
        other.select_set(other == obj)
    bpy.context.view_layer.objects.active = obj
    return obj


def baked(obj, size=(192, 192), socket="Base Color", samples=6, shaded=False):
    """Linear, top row first, with the faces side by side. A `shaded` bake runs the whole surface, Bump and all."""
    copy, scene = obj.copy(), bpy.context.scene
    copy.data = obj.data.copy()
    material = copy.material_slots[0].material = obj.material_slots[0].material.copy()
    tree, count = material.node_tree, len(copy.data.polygons)
    has_uvs, layer = len(copy.data.uv_layers), copy.data.uv_layers.new(name="Bake")
    layer.active_render = not has_uvs
    layer.data.foreach_set(
        "uv", [t for n in range(count) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1)) for t in ((n + x) / count, y)]
    )
    surface = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
    if not shaded:
        emission = tree.nodes.new("ShaderNodeEmission")
        source = (
            surface.inputs[socket].links[0].from_socket
            if isinstance(socket, str)
            else tree.nodes[socket[0]].outputs[socket[1]]
        )
        tree.links.new(source, emission.inputs["Color"])
        tree.links.new(emission.outputs[0], tree.nodes["Material Output"].inputs["Surface"])
    surface.inputs["Specular IOR Level"].default_value = 0
    image = bpy.data.images.new("Bake", *size, float_buffer=True, is_data=True)
    canvas = tree.nodes.active = tree.nodes.new("ShaderNodeTexImage")
    canvas.image, canvas.select = image, True
    only(copy)
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", samples, False
    passes = {"type": shaded, "pass_filter": {"COLOR"}} if shaded else {"type": "EMIT"}
    bpy.ops.object.bake(margin=0, uv_layer="Bake", **passes)
    pixels = np.empty((size[1], size[0], 4), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    bpy.data.batch_remove([copy, copy.data, material, image])
    only(obj)
    return pixels[::-1, :, :3]


def colours(obj, size=(128, 128), fineness=3, **options):
    """In sRGB, and averaged there, as Pliant's own pictures are."""
    linear = baked(obj, (size[0] * fineness, size[1] * fineness), samples=1, **options).clip(0, 1)
    srgb = np.where(linear <= 0.0031308, linear * 12.92, 1.055 * linear ** (1 / 2.4) - 0.055)
    return srgb.reshape(size[1], fineness, size[0], fineness, 3).mean(axis=(1, 3))
