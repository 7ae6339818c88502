"""The node back end: every operation and every node, judged by Cycles against the native back end."""

import bpy
import numpy as np
import pytest
from baking import baked, colours, sheet
from scene import slider
from support import SAMPLES, UNIT, match, rendered, tree

from pliant.engine.base.errors import PliantError
from pliant.engine.expr import functions as f
from pliant.engine.expr.blender_nodes import GroupBuilder, Port
from pliant.engine.expr.core import apply, lookup, pack
from pliant.engine.expr.cycles_stack import STACK_FLOATS, stack_needed
from pliant.engine.expr.native import Tape
from pliant.engine.expr.operations import MEANING, WORD_OPS, Op
from pliant.engine.graph.parameters import changed, values_of
from pliant.engine.pattern import presets
from pliant.engine.pattern.copies import CompiledPattern
from pliant.engine.pattern.maps import maps_of
from pliant.engine.pattern.shader import shader_of
from pliant.engine.pattern.tile import Tile
from pliant.node_tree import convert, refresh, trust
from pliant.node_tree.results import applied
from pliant.node_tree.shader import groups

PLACE, RESULT = Port.named("Place", "Vector"), Port.named("Result")
# Constant across each pixel of a bake of 16, from -2 to 1.75.
A, B = (f.floor(part * 16) / 4 - 2 for part in PLACE.symbols[:2])
RANDOM = {"jitter", "noise", "varied", "choose"}


def group_of(expr):
    return GroupBuilder("Test", [PLACE]).group({RESULT: [expr]})


def by_cycles(expr):
    obj, material = sheet(1), bpy.data.materials.new("Test")
    if material.node_tree is None:
        material.use_nodes = True
    obj.data.materials.append(material)
    source, node = (material.node_tree.nodes.new(f"ShaderNode{kind}") for kind in ("TexCoord", "Group"))
    node.node_tree = groups.shared_group(group_of(expr + 100))
    material.node_tree.links.new(source.outputs["UV"], node.inputs[0])
    return baked(obj, (16, 16), (node.name, "Result"), 1)[::-1, :, 0] - 100


def by_tape(expr):
    places = (np.indices((16, 16))[::-1].reshape(2, -1) + 0.5) / 16
    return Tape([expr], [], PLACE.symbols[:2])(np.zeros(0), places).reshape(16, 16)


def as_nodes(graph, side=1, **options):
    obj, made = sheet(side), convert.new_tree(graph, "Test", trust_scripts=True)
    bpy.ops.pliant.apply(tree=made.name, output="NODES", **{"projection": "UV"} | options)
    return obj, made


def group_node(obj):
    return obj.active_material.node_tree.nodes["Pliant Pattern"]


OPERANDS = dict.fromkeys((Op.NEGATE, Op.ABS, Op.SQRT, Op.FLOOR, Op.SIN, Op.COS, Op.EXP, Op.LOG), 1) | {Op.SELECT: 3}
OPERATIONS = {
    **{op.name: apply(op, *(A, B, A * B)[: OPERANDS.get(op, 2)]) for op in MEANING if op < Op.HASH},
    "LOOKUP": lookup(pack(np.sin(np.arange(3000))), A * 900 + B * 3 + 1500),
    "length": f.length(A, B) + f.length(A, B, A - 1),
    "a long sum": sum(f.sin(A * n + B) * (n % 3 - 1.5) for n in range(1, 70)) / 9,
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_every_operation_means_the_same_in_cycles(name):
    np.testing.assert_allclose(by_cycles(OPERATIONS[name]), by_tape(OPERATIONS[name]), atol=2e-4)


def test_a_hash_is_even_and_depends_on_whole_keys_alone():
    numbers = by_cycles(f.random(A * 4, f.floor(B * 2)))
    assert np.array_equal(numbers[::2], numbers[1::2]) and len(np.unique(numbers)) > 120
    assert abs(numbers.mean() - 0.5) < 0.08 and abs(numbers.std() - 12**-0.5) < 0.04


@pytest.mark.parametrize("op", sorted(WORD_OPS))
def test_an_operation_that_nodes_lack_is_refused_by_name(op):
    with pytest.raises(PliantError, match=op.name.lower()):
        group_of(apply(op, A, B, A))


@pytest.mark.parametrize(("alive", "fits"), [(200, True), (300, False)])
def test_the_count_of_live_values_tells_when_cycles_renders_black(alive, fits):
    terms = [f.sin(A + n) for n in range(alive)]
    total = f.maximum(*terms)
    for term in terms:
        total = f.sin(total) + term
    assert (stack_needed(group_of(total), ["Place"], ["Result"]) <= STACK_FLOATS) == fits
    if fits or bpy.app.version < (5, 0):  # Later versions reorder the nodes themselves.
        assert np.allclose(by_cycles(total), by_tape(total), atol=1e-2) == fits


@pytest.mark.parametrize("name", SAMPLES)
def test_every_node_renders_as_it_is_drawn(name, monkeypatch):
    monkeypatch.setattr(trust, "blender_runs_scripts", lambda: True)
    graph = tree(SAMPLES[name])
    obj, _ = as_nodes(graph)
    seen, truth = colours(obj, (128, 128), 2, shaded="DIFFUSE"), rendered(graph, 128)
    assert group_node(obj)
    if name in RANDOM:
        assert np.abs(seen.mean(axis=(0, 1)) - truth.mean(axis=(0, 1))).max() < 0.02 and match(truth, seen) > 0.2
    else:
        assert match(truth, seen) > 0.9


@pytest.mark.parametrize("name", ["honeycomb", "shingles", "tiles"])
def test_height_and_roughness_are_those_of_the_maps(name):
    graph = changed(presets.build(name), {"rotation": 20})
    obj, _ = as_nodes(graph)
    maps, depth = maps_of(CompiledPattern(graph), values_of(graph), Tile.over(UNIT), 256, 256)
    height, roughness = (baked(obj, (256, 256), ("Pliant Pattern", key))[..., 0] for key in ("Height", "Roughness"))
    gaps = height - maps["height"] * depth  # The map starts from its own lowest point.
    assert np.abs(gaps - np.median(gaps)).mean() < 0.03 * depth
    assert np.abs(roughness - maps["roughness"]).mean() < 0.01


@pytest.mark.parametrize(
    ("kind", "group"), [("symmetry", own) for own in ("cm", "pgg", "p4g", "p3", "p31m", "p6m")] + [("frieze", "p2mg")]
)
def test_a_clipped_symmetry_finds_each_points_one_image(kind, group):
    def recipe(add):
        stripes = add("stripes", pattern=add("band", width=0.04), spacing=0.09, count=7)
        return add(kind, pattern=add("transform", pattern=stripes, rotation=35), group=group, clip=True)

    obj, _ = as_nodes(tree(recipe))
    assert group_node(obj) and match(rendered(tree(recipe), 128), colours(obj, (128, 128), 2, shaded="DIFFUSE")) > 0.9


def test_presets_need_no_image_unless_they_have_artwork_or_a_scatter():
    with_tables = [name for name in presets.descriptions() if shader_of(presets.build(name), name).group.has_tables]
    assert with_tables == ["motif_grid", "truchet", "terrazzo", "damask"]


def test_the_inputs_take_keyframes_which_outlast_edits_and_rewiring():
    obj, made = as_nodes(presets.build("dots"))
    for frame, radius in ((1, 0.02), (9, 0.09)):
        group_node(obj).inputs["Spacing Y"].default_value = 0.14 + radius
        group_node(obj).inputs["Spacing Y"].keyframe_insert("default_value", frame=frame)
    group_node(obj).inputs["Radius"].default_value = 0.09
    slider(made, "spacing_x").default_value = 0.15
    made.nodes.remove(made.nodes["row_shift"])
    bpy.context.scene.frame_set(9)
    assert not made.error and "Row Shift" not in group_node(obj).inputs
    expected = changed(presets.build("dots"), {"radius": 0.09, "spacing_x": 0.15, "spacing_y": 0.23})
    assert match(rendered(expected, 128), colours(obj, fineness=2)) > 0.95


def test_an_edited_group_is_kept_and_reattaching_leaves_it_in_the_file():
    obj, made = as_nodes(presets.build("dots"))
    own = group_node(obj).node_tree
    own.nodes.new("ShaderNodeGamma")
    made.nodes["Finish"].profile = "bevel"
    assert obj.active_material.pliant_pattern is None and "Gamma" in own.nodes
    bpy.ops.pliant.reattach()
    assert obj.active_material.pliant_pattern == made and group_node(obj).node_tree != own and own.use_fake_user
    assert match(rendered(presets.build("dots"), 128), colours(obj, fineness=2)) > 0.9


def test_overlapping_artwork_with_relief_stays_within_the_stack():
    def recipe(add):
        leaves = add("radial", pattern=add("motif", size=0.3), count=4, radius=0.05)
        return add("finish", pattern=add("grid", pattern=leaves, spacing_x=0.3, spacing_y=0.3))

    obj, _ = as_nodes(tree(recipe))
    assert group_node(obj) and match(rendered(tree(recipe), 96), colours(obj, (96, 96), 2, shaded="DIFFUSE")) > 0.9


def _long_path(add):
    point = {}
    for angle in np.arange(14) / 14 * 2 * np.pi:
        x, y = (0.09 + 0.03 * np.cos(7 * angle)) * np.array([np.cos(angle), np.sin(angle)])
        point = {"previous": add("path_point", **point, x=x, y=y, out_x=-y / 5, out_y=x / 5)}
    path = add("bezier_path", points=point["previous"], closed=True, corners="round", stroke_width=0.01)
    return add("grid", pattern=path, spacing_x=0.2, spacing_y=0.2)


@pytest.mark.parametrize(
    ("recipe", "note"),
    [
        (_long_path, "distance-field"),
        (lambda add: add("grid", pattern=add("circle", radius=1.5, stroke_width=0.03)), "Images"),
    ],
)
def test_a_tree_that_is_too_large_falls_back_with_a_note(recipe, note):
    graph = tree(recipe)
    obj, _ = as_nodes(graph)
    assert note in applied.notes[obj.active_material.session_uid]
    assert match(rendered(graph, 128), colours(obj, fineness=3)) > 0.85


def test_a_solid_as_geometry_nodes_lies_on_its_own_surface_and_follows_its_inputs():
    bpy.ops.pliant.add_solid(preset="cup")
    made = bpy.context.object.data.pliant_tree
    made.resolution = 48
    bpy.ops.pliant.geometry_nodes()
    obj, radius = bpy.context.object, slider(made, "radius")
    for factor in (1, 0.9):
        radius.default_value *= factor
        group = obj.modifiers[0].node_group
        group.interface.items_tree["Radius"].default_value = radius.default_value
        obj.modifiers.clear()  # A new modifier takes the defaults, in every version of Blender.
        obj.modifiers.new("Again", "NODES").node_group = group
        mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
        points = np.array([vertex.co for vertex in mesh.vertices])
        solid, values = refresh.compiled(made)
        instance = solid.at(values)
        assert len(points) > 3000 and np.quantile(np.abs(instance.distance(points)), 0.99) < 0.006 * instance.size
        assert np.abs([points.min(axis=0), points.max(axis=0)] - instance.bounds).max() < 0.04 * instance.size
        assert "Colour" in mesh.attributes
