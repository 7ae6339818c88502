"""Blender's own habits: undo, duplicating, appending, linking, and files from other versions."""

import json
import runpy
import subprocess
import sys

import bpy
import numpy as np
import pytest
from contents import contents
from PIL import Image
from scene import added, by_cycles, outlines, pixels, slider
from sequence import add_small, geometry, play
from support import FIXTURES, PAGES, ROOT, blocks_of, lay_out_examples

import pliant
from pliant.engine.graph.json_format import from_json
from pliant.engine.image.colour import to_linear
from pliant.engine.material.parameter_file import read_parameters
from pliant.node_tree import convert, refresh
from pliant.node_tree.results import images
from pliant.node_tree.shader.read import Reading
from pliant.node_tree.shader.write import new_material
from pliant.node_tree.tree import tree_of


@pytest.mark.parametrize("seed", range(2))
def test_random_edits_undos_saves_and_loads_lose_nothing(seed, tmp_path, capfd):
    play(seed, 120, tmp_path / "saved.blend")
    assert "Traceback" not in capfd.readouterr().err


@pytest.mark.parametrize("link", [False, True])
@pytest.mark.parametrize("kind", ["pattern", "solid"])
def test_appended_and_linked_objects(kind, link, tmp_path):
    add_small(kind)
    name, before, number = (
        bpy.context.object.name,
        geometry(bpy.context.object),
        {"pattern": "rotation", "solid": "height"}[kind],
    )
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    (bpy.ops.wm.link if link else bpy.ops.wm.append)(directory=f"{tmp_path}/library.blend/Object/", filename=name)
    obj = bpy.context.view_layer.objects.active = bpy.context.scene.objects[name]
    assert geometry(obj) == before and not tree_of(obj).error
    if link:
        with pytest.raises(RuntimeError, match="linked from another file"):
            bpy.ops.pliant.drag(stroke="any.json")
        bpy.ops.pliant.own_tree()
        obj = bpy.context.view_layer.objects.active
    slider(tree_of(obj), number).default_value += 0.3
    assert geometry(obj) != before


def test_the_version_1_solid_still_has_its_shape():
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "every_solid_node_v1.blend"))
    (obj,) = bpy.context.scene.objects
    saved = json.loads((FIXTURES / "every_solid_node_v1.json").read_text(encoding="utf-8"))
    assert convert.graph_of(tree_of(obj)).wiring() == from_json(saved).wiring()
    points = np.array(geometry(obj))
    solid, values = refresh.compiled(tree_of(obj))
    assert np.median(np.abs(solid.at(values).distance(points))) < 0.01


def test_every_setting_and_result_of_version_1_opens_whole():
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / "everything_v1.blend"))
    saved, found = json.loads((FIXTURES / "everything_v1.json").read_text(encoding="utf-8")), contents()
    for name, facts in saved.items():
        assert facts.items() <= found[name].items(), name
    material = next(material for material in bpy.data.materials if material.pliant_fit.quality)
    shader = Reading(material).shader
    values, warnings = read_parameters(FIXTURES / "material_parameters_v1.json", shader)
    finish = {"Principled BSDF.Roughness": 0.85, "Principled BSDF.Metallic": 0}  # Which version 1 did not list.
    assert not warnings and shader.values() == pytest.approx(values | finish)
    plain = Reading(new_material("advanced_brick")).shader.parameters
    assert [name for name in values if shader.parameters[name].locked != plain[name].locked] == ["Stains.Roughness"]
    assert sum((p.low, p.high) == (0, pytest.approx(0.9)) for p in shader.parameters.values()) == 1


def test_a_newer_tree_is_reported_and_left_alone():
    tree = added()
    before, tree.format_version = outlines(tree), 99
    slider(tree, "radius").default_value = 0.05
    assert "newer Pliant" in tree.error and outlines(tree) == before and tree.format_version == 99


def test_a_node_from_a_later_release_is_reported_and_survives_saving(tmp_path):
    class Later(bpy.types.Node):
        bl_idname, bl_label = "PliantNode_later", "Later"
        __annotations__ = {"amount": bpy.props.FloatProperty()}

    def reopened():
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "later.blend"))
        return bpy.data.node_groups["Dots"]

    bpy.utils.register_class(Later)
    tree = added()
    before, node = outlines(tree), tree.nodes.new(Later.bl_idname)
    node.amount = 7
    tree.links.new(node.outputs.new("PliantSocket_pattern", "Pattern"), tree.nodes["Grid"].inputs[0])
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "later.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.utils.unregister_class(Later)
    assert "unknown type" in reopened().error and outlines(bpy.data.node_groups["Dots"]) == before
    bpy.ops.wm.save_mainfile()
    bpy.utils.register_class(Later)
    node = reopened().nodes["Later"]
    assert node.amount == 7 and node.outputs[0].is_linked
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.utils.unregister_class(Later)


def test_a_render_farm_without_the_extension_renders_the_last_result(tmp_path):
    added("stars")
    bpy.ops.pliant.add_solid(preset="csg")
    bpy.context.object.scale = (0.3,) * 3
    by_cycles(tmp_path, 24)
    expected = pixels(bpy.data.images.load(str(tmp_path / "render.exr")))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "farm.blend"))
    script = "import bpy, os, sys; bpy.ops.wm.open_mainfile(filepath=sys.argv[1]); "
    script += "bpy.context.scene.render.filepath = '//farm'; bpy.ops.render.render(write_still=True); os._exit(0)"
    subprocess.run([sys.executable, "-c", script, tmp_path / "farm.blend"], check=True)
    assert np.abs(pixels(bpy.data.images.load(str(tmp_path / "farm.exr"))) - expected).mean() < 1e-3 < expected.std()


@pytest.mark.parametrize("form", ["packed", "generated", "float", "painted"])
def test_every_kind_of_blender_image_reads_the_same(form, tmp_path):
    picture = np.random.default_rng(0).integers(0, 256, (20, 30, 4)) / 255
    picture[..., 3] = 1
    Image.fromarray(np.uint8(np.rint(255 * (picture if form == "packed" else 1 - picture)))).save(tmp_path / "図.png")
    if form in ("packed", "painted"):
        image = bpy.data.images.load(str(tmp_path / "図.png"))
    else:
        image = bpy.data.images.new("Made", 30, 20, float_buffer=form == "float")
    if form == "packed":
        image.pack()
        (tmp_path / "図.png").unlink()
    else:
        image.pixels = (to_linear(picture) if form == "float" else picture)[::-1].ravel().tolist()
    np.testing.assert_allclose(images.read_image(image, 100), picture, atol=1e-3)


@pytest.mark.parametrize(
    ("script", "made"),
    [("colourways.py", "stars-wine.svg"), ("growing_cup.py", "cup-3.png"), ("fit_and_save.py", "bricks.blend")],
)
def test_the_examples_run(script, made, tmp_path, monkeypatch):
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    pliant.render("preset:bricks", tmp_path / "wall.png", size=(200, 200), values={"rotation": 10})
    monkeypatch.setattr(sys, "argv", ["blender", "--", str(tmp_path / "wall.png"), str(tmp_path)])
    runpy.run_path(str(ROOT / "examples" / script))
    assert (tmp_path / made).stat().st_size > 1000


def test_the_manuals_blender_snippets_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lay_out_examples()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "manual.blend"))
    for block in (block for page in PAGES for block in blocks_of(page, "python") if block.startswith("import bpy\n")):
        exec(block, {})
    assert (tmp_path / "comb.svg").exists()
