"""Words, tooltips, greyed buttons, presets' assets, and where new results go."""

import re
from types import SimpleNamespace

import bpy
import pytest
from mathutils import Matrix

from pliant.engine.graph import kinds
from pliant.engine.graph.sockets import Kind
from pliant.node_tree import convert, nodes, roles, sockets, wording
from pliant.node_tree.results import scene
from pliant.operators import assets, icons, link_search
from pliant.operators.base import CHECKED

FOREIGN = re.compile(r"(?<![._])(colour|centre|grey|texton|lattice|optimis|metre|neighbour|finding)", re.IGNORECASE)


def shown_texts():
    operators = [getattr(bpy.ops.pliant, name).get_rna_type() for name in dir(bpy.ops.pliant)]
    bases = bpy.types.PropertyGroup, bpy.types.NodeTree, bpy.types.Panel, bpy.types.Menu
    classes = [own for base in bases for own in base.__subclasses__() if own.__module__.startswith("pliant")]
    classes += [*nodes.CLASSES.values(), *sockets.CLASSES.values()]
    yield from ((own.__name__, getattr(own, "bl_label", "")) for own in classes)
    yield from ((rna.identifier, text) for rna in operators for text in (rna.name, rna.description))
    for rna in (*operators, *(own.bl_rna for own in classes)):
        for own in (own for own in rna.properties if own.is_runtime and not own.is_hidden):
            for item in (own, *getattr(own, "enum_items", ())):
                yield from ((f"{rna.identifier}.{own.identifier}", text) for text in (item.name, item.description))


def test_labels_and_tooltips_use_blenders_words():
    assert not {(owner, text) for owner, text in shown_texts() if FOREIGN.search(text)}


def test_scripts_keep_the_names_that_labels_respell():
    tree = convert.empty_tree("Tree", "pattern")
    mix = tree.nodes.new("PliantNode_mix_colour")
    assert (mix.name, mix.outputs[0].name, mix.draw_label()) == ("Mix Colour", "Colour", "Mix Color")
    assert [wording.caption_of(name) for name in ("line_width", "Box.001", "My colour")] == [
        "Line Width",
        "Box.001",
        "My colour",
    ]


@pytest.mark.parametrize("preset", kinds.preset_kinds())
def test_a_presets_numbers_say_what_they_do_and_have_a_heading(preset):
    tree = convert.new_tree(kinds.preset(preset), preset)
    headings = roles.headings_of(tree)
    numbers = [tree.nodes[name] for name, heading in headings.items() if heading != "Color"]
    assert not [node.name for node in numbers if "_as_" not in node.inputs[0].bl_idname]
    assert "Other" not in headings.values()
    if preset == "bricks":
        assert [headings[name] for name in ("spacing_x", "mortar", "x")] == ["Repeat", "Shape", "Placement"]
        about = tree.nodes["spacing_x"].inputs[0].bl_rna.properties["default_value"].description
        assert about == "Distance from one repeat to the next, along a row"


def test_a_button_is_greyed_out_where_a_script_may_still_name_its_tree():
    def is_enabled(operator):
        with bpy.context.temp_override(**{CHECKED: bpy.context.scene}):
            return operator.poll()

    operators = bpy.ops.pliant.fit, bpy.ops.pliant.render, bpy.ops.pliant.mesh, bpy.ops.pliant.synthesize
    assert not any(map(is_enabled, operators)) and all(operator.poll() for operator in operators)
    bpy.ops.pliant.add_pattern(preset="dots")
    assert list(map(is_enabled, operators)) == [False, True, False, False]
    bpy.data.node_groups["Dots"].target = bpy.context.scene.pliant_textures.sample = bpy.data.images.new("Any", 8, 8)
    assert list(map(is_enabled, operators)) == [True, True, False, True]


def test_the_link_search_offers_only_what_can_be_linked():
    tree = convert.empty_tree("Tree", "pattern")
    readers, givers = ({key for key, *_ in link_search.offers(tree, Kind.PATTERN, side)} for side in (True, False))
    assert {"grid:pattern", "output:pattern"} <= readers and not {"grid:spacing_x", "extrude:profile"} & readers
    assert "circle:pattern" in givers and "math:value" not in givers


def test_a_new_result_steps_out_of_a_cube_and_off_a_floor():
    above = SimpleNamespace(view_matrix=Matrix.Translation((0, 0, -10)), is_perspective=True)
    bpy.ops.pliant.add_pattern(preset="stripes")
    pattern = bpy.context.view_layer.objects.active
    assert scene.clear_offset(bpy.context, pattern, above, [(0, 0), (1, 1)]).length == 0
    bpy.ops.mesh.primitive_plane_add(size=20)
    assert tuple(scene.clear_offset(bpy.context, pattern, above, [(0, 0), (1, 1)])) == pytest.approx((0, 0, 0.002))
    bpy.ops.mesh.primitive_cube_add(size=2)
    bpy.data.objects.remove(bpy.data.objects["Plane"])
    assert 1.5 < scene.clear_offset(bpy.context, pattern, above, [(0, 0), (1, 1)]).x < 3


def test_every_preset_is_an_asset_that_draws_itself_and_the_file_is_untouched(tmp_path):
    def contents():
        return [own.keys() for own in (bpy.data.objects, bpy.data.node_groups, bpy.data.materials, bpy.data.curves)]

    bpy.ops.pliant.add_pattern(preset="dots")
    before = contents()
    list(assets.write_library(tmp_path))
    assert contents() == before
    assert {path.stem for path in tmp_path.glob("*.blend")} == {path.stem for path in icons.THUMBNAILS.iterdir()}
    for file, name, part in (("pattern-dots", "Dots", "splines"), ("solid-csg", "CSG", "polygons")):
        with bpy.data.libraries.load(str(tmp_path / f"{file}.blend"), assets_only=True) as (stored, loaded):
            assert stored.objects == [name]
            loaded.objects = [name]
        (obj,) = loaded.objects
        assert any(obj.preview.image_pixels)
        bpy.context.scene.collection.objects.link(obj)
        bpy.context.view_layer.update()
        assert len(getattr(obj.data, part)) > 10
