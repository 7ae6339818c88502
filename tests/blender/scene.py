"""Ways to make and look at patterns in Blender."""

import bpy
import numpy as np

from pliant.engine.image.colour import to_srgb
from pliant.node_tree import convert


def added(preset="dots"):
    bpy.ops.pliant.add_pattern(preset=preset)
    return bpy.context.view_layer.objects.active.data.pliant_tree


def placed(graph, **options):
    tree = convert.new_tree(graph, "Test", **options)
    bpy.ops.pliant.add_object(tree=tree.name)
    return tree


def slider(tree, name):
    return tree.nodes[name].inputs[0]


def curve_of(tree):
    return next(curve for curve in bpy.data.curves if curve.pliant_tree == tree)


def outlines(tree):
    return [(spline.material_index, [point.co[:] for point in spline.points]) for spline in curve_of(tree).splines]


def pixels(image):
    return np.array(image.pixels[:]).reshape(image.size[1], image.size[0], 4)[::-1]


def by_cycles(folder, size=128):
    """The unit canvas from above, as the diffuse colour that Cycles finds under an even white sky."""
    scene, camera = bpy.context.scene, bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    camera.data.type, camera.data.ortho_scale, camera.location = "ORTHO", 1, (0, 0, 2)
    scene.collection.objects.link(camera)
    scene.camera, scene.world = camera, bpy.data.worlds.new("Sky")
    scene.world.use_nodes = True
    scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (1, 1, 1, 1)
    for material in bpy.data.materials:
        if material.node_tree:
            material.node_tree.nodes["Principled BSDF"].inputs["Specular IOR Level"].default_value = 0
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.filter_width = (
        "CYCLES",
        16,
        False,
        0.5,
    )
    scene.render.resolution_x = scene.render.resolution_y = 4 * size
    scene.render.image_settings.file_format, scene.render.filepath = "OPEN_EXR", str(folder / "render.exr")
    bpy.ops.render.render(write_still=True)
    colours = to_srgb(pixels(bpy.data.images.load(scene.render.filepath))[..., :3])
    return colours.reshape(size, 4, size, 4, 3).mean(axis=(1, 3))
