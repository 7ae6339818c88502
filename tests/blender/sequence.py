"""A seeded random sequence of a user's edits, undos and reloads, checked after every step."""

import random

import bpy
import numpy as np
from scene import added

from pliant.engine.graph.json_format import to_json
from pliant.node_tree import changes, convert
from pliant.node_tree.tree import detached_tree_of, tree_of

_MOST_OBJECTS = 8


def geometry(obj):
    if obj.type == "CURVE":
        return [tuple(point.co) for spline in obj.data.splines for point in spline.points]
    return [tuple(vertex.co) for vertex in obj.data.vertices]


def add_small(kind):
    if kind == "pattern":
        added("checker").resolution = 32
    else:
        bpy.ops.pliant.add_solid(preset="cup")
        tree_of(bpy.context.object).resolution = 16


def nudge(tree):
    tree.nodes["height" if tree.kind == "solid" else "rotation"].inputs[0].default_value += 0.05


def _decimate_and_unwrap(obj):
    obj.modifiers.new("Decimate", "DECIMATE").ratio = 0.5
    bpy.ops.object.convert(target="MESH")
    bpy.context.object.data.uv_layers.new()


def _in_edit_mode(operator, **arguments):
    def edit(obj):
        bpy.ops.object.mode_set(mode="EDIT")
        (bpy.ops.mesh if obj.type == "MESH" else bpy.ops.curve).select_all(action="SELECT")
        operator(**arguments)
        bpy.ops.object.mode_set(mode="OBJECT")

    return edit


def _move_point(obj):
    (obj.data.vertices if obj.type == "MESH" else obj.data.splines[-1].points)[1].co.x += 0.002 * max(obj.dimensions)


EDITS = {
    "solid": {
        "convert": _decimate_and_unwrap,
        "sculpt": _move_point,
        "unwrap": lambda obj: obj.data.uv_layers.new(),
        "mark seams": _in_edit_mode(bpy.ops.mesh.mark_seam),
        "flip": _in_edit_mode(bpy.ops.mesh.flip_normals),
        "weigh": lambda obj: obj.vertex_groups.new().add([0], 0.5, "REPLACE"),
        "paint": lambda obj: setattr(obj.data.color_attributes[0].data[0], "color", (1, 0, 0, 1)),
        "shape key": lambda obj: obj.shape_key_add(),
    },
    "pattern": {
        "move": _move_point,
        "subdivide": _in_edit_mode(bpy.ops.curve.subdivide),
        "radius": lambda obj: setattr(obj.data.splines[0].points[0], "radius", 77),
    },
}


def _in_materials():
    """The trees whose image a material uses."""
    return [m.node_tree.nodes["Image Texture"].image.pliant_tree for m in bpy.data.materials if m.use_fake_user]


def _graphs(trees):
    return {tree.name: to_json(convert.graph_of(tree)) for tree in trees}


def state():
    objects = list(bpy.context.scene.objects)
    trees = {obj: tree_of(obj) or detached_tree_of(obj) for obj in objects}
    shapes = {obj.name: (trees[obj].name, hash(tuple(geometry(obj)))) for obj in objects}
    return _graphs({*trees.values(), *_in_materials()}), shapes


def _edit(generator):
    """An object's "hand_made" is the hash of the geometry that the user left it with, and "size" its applied scale."""
    objects = sorted(bpy.context.scene.objects, key=lambda obj: obj.name)
    obj = generator.choice(objects)
    bpy.ops.object.select_all(action="DESELECT")
    obj.select_set(True)
    bpy.context.view_layer.objects.active, tree = obj, tree_of(obj) or detached_tree_of(obj)
    actions = ["slide"] * 5 + ["rename", "duplicate", "own", "add", "delete", "reroute"]
    action = generator.choice([*actions, "hand edit", "apply", "detach", "reattach", "use image"])
    is_own = obj.data.users == 1 and tree_of(obj) and "hand_made" not in obj.data
    if len(objects) > _MOST_OBJECTS and action in ("duplicate", "add"):
        action = "delete"
    if action == "slide":
        socket = generator.choice([node for node in tree.nodes if node.bl_idname.endswith("parameter")]).inputs[0]
        socket.default_value += generator.uniform(0, 0.2) * (socket.high - socket.default_value)
    elif action == "rename":
        generator.choice([obj, obj.data, tree]).name = f'Näme "{generator.randrange(999)}'
        generator.choice([node for node in tree.nodes if "parameter" not in node.bl_idname]).name = "Nöde"
    elif action == "duplicate":
        bpy.ops.object.duplicate(linked=generator.random() < 0.5)
    elif action == "own" and tree_of(obj):
        bpy.ops.pliant.own_tree()
    elif action == "add":
        add_small(generator.choice(["pattern", "solid"]))
    elif action == "delete" and len(objects) > 1:
        bpy.ops.object.delete()
    elif action == "reroute" and len(tree.nodes) < 60:
        link = generator.choice(list(tree.links))
        start, end, reroute = link.from_socket, link.to_socket, tree.nodes.new("NodeReroute")
        tree.links.new(start, reroute.inputs[0])
        tree.links.new(reroute.outputs[0], end)
    elif action in ("hand edit", "detach") and is_own:
        size = obj.data.get("size", 1)
        generator.choice(list(EDITS[tree.kind].values()))(obj) if action == "hand edit" else bpy.ops.pliant.detach()
        obj.data["hand_made"], obj.data["size"] = str(hash(tuple(geometry(obj)))), size
    elif action == "apply" and is_own:
        factor = generator.choice([0.5, 2.0])
        obj.scale, obj.data["size"] = (factor,) * 3, factor * obj.data.get("size", 1)
        bpy.ops.object.transform_apply(location=False, rotation=False)
        nudge(tree)
    elif action == "reattach" and detached_tree_of(obj):
        bpy.ops.pliant.reattach()
        del obj.data["hand_made"]
    elif action == "use image" and tree.kind == "pattern":
        material = bpy.data.materials.get("Wall") or bpy.data.materials.new("Wall")
        material.use_nodes = material.use_fake_user = True
        nodes = material.node_tree.nodes
        (nodes.get("Image Texture") or nodes.new("ShaderNodeTexImage")).image = tree.image


def _check_hand_made():
    for obj in bpy.context.scene.objects:
        assert obj.data["hand_made"] == str(hash(tuple(geometry(obj)))) if "hand_made" in obj.data else tree_of(obj)


def _check_against_new_objects():
    """Each object that follows its tree equals a new one, at the scale that was applied to it."""
    for obj in [obj for obj in bpy.context.scene.objects if "hand_made" not in obj.data]:
        copy = convert.new_tree(convert.graph_of(tree_of(obj)), "Copy")
        copy.resolution = tree_of(obj).resolution
        bpy.ops.pliant.add_object(tree=copy.name)
        own, new = (
            np.array(geometry(obj))[:, :3] / obj.data.get("size", 1),
            np.array(geometry(bpy.context.object))[:, :3],
        )
        np.testing.assert_allclose(own, new, atol=1e-4)
        bpy.ops.object.delete()


def play(seed, steps, path):
    generator = random.Random(seed)
    add_small("pattern"), add_small("solid")

    def fresh_history():
        bpy.ops.ed.undo_push(message="Start")
        bpy.ops.ed.undo_push(message="Start")
        return [state()], 0

    history, place = fresh_history()
    for _ in range(steps):
        roll = generator.random()
        if roll < 0.2 and place > max(len(history) - 20, 0):  # Blender keeps 32 steps.
            bpy.ops.ed.undo()
            place -= 1
        elif roll < 0.35 and place < len(history) - 1:
            bpy.ops.ed.redo()
            place += 1
        elif roll > 0.92:
            bpy.ops.wm.save_as_mainfile(filepath=str(path))
            bpy.ops.wm.open_mainfile(filepath=str(path))
            assert state() == history[place]
            history, place = fresh_history()
        else:
            _edit(generator)
            bpy.ops.ed.undo_push(message="Edit")
            history, place = [*history[: place + 1], state()], place + 1
        assert state() == history[place] and not any(tree.error for tree in changes.trees())
        _check_hand_made()
    _check_against_new_objects()
