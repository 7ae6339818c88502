"""Groups in Blender's trees."""

import bpy
import numpy as np
import pytest
from scene import added, pixels, slider
from support import match, rendered

from pliant.engine.base.errors import PliantError
from pliant.engine.graph.json_format import from_json, to_json
from pliant.engine.graph.parameters import parameters_of, values_of
from pliant.engine.image import embedded
from pliant.engine.pattern import presets
from pliant.node_tree import convert, grouping, interface, refresh
from pliant.node_tree.nodes import node_type
from pliant.node_tree.solid_parts import parts_of


def grouped(tree, *names):
    for node in tree.nodes:
        node.select = node.name in names or not names
    node = grouping.make_group(tree)
    refresh.refresh(tree)
    assert not tree.error
    return node


def drawn(tree):
    return rendered(convert.graph_of(tree), 96)


@pytest.mark.parametrize("preset", ["tiles", "tartan", "basket_weave", "damask"])
def test_any_run_of_nodes_groups_and_ungroups_with_no_change(preset):
    tree, generator = added(preset), np.random.default_rng(0)
    before, made = drawn(tree), 0
    for _ in range(12):
        link = tree.links[generator.integers(len(tree.links))]
        try:
            grouped(tree, link.from_node.name, link.to_node.name)
            made += 1
        except PliantError as error:
            assert "lies between" in str(error) or "stay outside" in str(error)
    assert made > 4 and np.array_equal(drawn(tree), before)
    copy = convert.new_tree(from_json(to_json(convert.graph_of(tree))), "Copy")
    assert np.array_equal(drawn(copy), before) and len(interface.groups_in(copy)) == len(interface.groups_in(tree))
    while node := next((own for own in tree.nodes if interface.type_of(own) == "group"), None):
        grouping.ungroup(tree, node)
    assert np.array_equal(drawn(tree), before) and len(tree.nodes) == len(presets.build(preset).nodes)


def test_a_solid_groups_too():
    bpy.ops.pliant.add_solid(preset="csg")
    tree, mesh = bpy.context.object.data.pliant_tree, bpy.context.object.data
    faces = len(mesh.polygons)
    grouped(tree)
    assert len(mesh.polygons) == faces
    bpy.ops.pliant.add_part(shape="sphere", operation="union", location=(3, 0, 0))
    refresh.refresh(tree)
    assert not tree.error and len(parts_of(tree)) == 2


def test_a_grouped_shape_is_a_part_that_can_be_copied_cut_and_deleted():
    bpy.ops.pliant.add_solid(preset="cup")
    tree = bpy.context.object.data.pliant_tree
    node = grouped(tree, "Torus").name
    assert parts_of(tree)[node].join == "Union"
    bpy.ops.pliant.duplicate_part(part=node)
    copy = tree.nodes.active.name
    bpy.ops.pliant.part_operation(part=copy, operation="difference")
    assert tree.nodes[parts_of(tree)[copy].join].declaration.type == "solid_difference"
    bpy.ops.pliant.delete_part(part=copy)
    assert not tree.error and copy not in tree.nodes and node in parts_of(tree)
    assert len([own for own in bpy.data.node_groups if own.bl_idname == tree.bl_idname]) == 2


def test_frames_and_reroutes_go_along():
    tree = added()
    frame, reroute, before = tree.nodes.new("NodeFrame"), tree.nodes.new("NodeReroute"), drawn(tree)
    tree.nodes["Circle"].parent, frame.label = frame, "Mine"
    tree.links.new(tree.nodes["Circle"].outputs[0], reroute.inputs[0])
    tree.links.new(reroute.outputs[0], tree.nodes["Grid"].inputs[0])
    node = grouped(tree, "Circle", frame.name, reroute.name)
    assert node.group.nodes["Circle"].parent.label == "Mine" and np.array_equal(drawn(tree), before)


def test_sockets_follow_the_interface_and_keep_their_links():
    tree = added()
    node = grouped(tree, "Circle")
    group, before = node.group, drawn(tree)
    assert {socket.name for socket in node.inputs} == {"radius", "colour"}
    first = next(own for own in group.nodes if interface.type_of(own) == "group_input")
    group.links.new(first.outputs[-1], group.nodes["Circle"].inputs["Stroke Width"])
    group.group_inputs[0].name = group.group_inputs[1].name = "Size"
    group.group_inputs.move(2, 0)
    refresh.refresh(group)
    assert [socket.name for socket in node.inputs] == ["Stroke Width", "Size", "Size 2"]
    assert np.array_equal(drawn(tree), before)
    node.inputs[0].default_value = 0.02
    assert match(before, drawn(tree)) < 0.8
    group.group_inputs.remove(0)
    refresh.refresh(group)
    assert len(node.inputs) == 2 and np.array_equal(drawn(tree), before) and not tree.error


def test_an_edit_inside_a_group_reaches_every_tree_that_shares_it(tmp_path):
    one = added()
    group, other = grouped(one, "Circle").group, added("bricks")
    use = other.nodes.new(node_type("group"))
    use.group = group
    other.links.new(use.outputs[0], other.nodes["Grid"].inputs[0])
    before = [pixels(tree.image) for tree in (one, other)]
    group.nodes["Circle"].inputs["Stroke Width"].default_value = 0.02
    assert all(
        match(old[..., :3], pixels(tree.image)[..., :3]) < 0.9 for old, tree in zip(before, (one, other), strict=True)
    )
    convert.set_parameters(one, {f"{group.name}/Circle.stroke_width": 0})
    refresh.refresh(one)
    assert np.array_equal(pixels(other.image), before[1])
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "groups.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "groups.blend"))
    assert np.array_equal(drawn(bpy.data.node_groups["Dots"]), rendered(presets.build("dots"), 96))


def test_a_group_cannot_contain_itself():
    tree = added()
    group = grouped(tree, "Circle").group
    assert not interface.can_hold(group, group)
    group.nodes.new(node_type("group")).group = group
    assert "contains itself" in tree.error


def test_keyframes_are_not_lost_to_a_group():
    tree = added()
    tree.nodes["Circle"].inputs["Stroke Width"].keyframe_insert("default_value")
    with pytest.raises(PliantError, match="'Circle' has keyframes"):
        grouped(tree, "Circle")
    assert "Circle" in tree.nodes and not interface.groups_in(tree)


def test_a_grouped_tree_keeps_its_named_parameters():
    tree = added()
    grouped(tree)
    slider(tree, "radius").default_value = 0.05
    graph = convert.graph_of(tree)
    assert {p.name for p in parameters_of(graph) if p.is_free} == {
        p.name for p in parameters_of(presets.build("dots")) if p.is_free
    }
    assert 0.05 in values_of(graph)


def test_an_image_node_follows_its_image_and_outlives_it():
    tree, image = added("halftone"), bpy.data.images.new("Grey", 8, 4)
    image.pixels = [0.25, 0.25, 0.25, 1] * 32
    node = tree.nodes.new(node_type("picture"))
    node.image = image
    bpy.data.images.remove(image)
    (lightness, *_), width, height = embedded.tables_of(node.pixels)
    assert (width, height) == (8, 4) and np.frombuffer(lightness) == pytest.approx(0.25, abs=0.01)


def test_an_svg_becomes_an_image_and_is_traced(tmp_path):
    fill = (
        '<pattern id="p" width="50" height="50" patternUnits="userSpaceOnUse">'
        '<circle cx="25" cy="25" r="14"/></pattern>'
    )
    (path := tmp_path / "dots.svg").write_text(
        f'<svg width="400" height="400">{fill}<rect width="400" height="400" fill="url(#p)"/></svg>'
    )
    bpy.ops.pliant.import_svg_image(filepath=str(path))
    assert pixels(bpy.data.images["dots.svg"])[..., 3].mean() == pytest.approx(np.pi * 14**2 / 50**2, abs=0.005)
    bpy.ops.pliant.trace(target=str(path))
    assert (
        bpy.context.object.data.pliant_tree.fit_match > 0.95
        and bpy.context.object.data.pliant_tree.target.size[0] == 400
    )
