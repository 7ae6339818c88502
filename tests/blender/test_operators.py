import bpy
import numpy as np
import pytest
from scene import added, outlines, pixels, slider
from support import SAMPLES, match, rendered, resvg, save, tree

import pliant
from pliant.engine.graph.json_format import to_json, write_graph
from pliant.engine.graph.parameters import changed
from pliant.engine.image.colour import to_linear
from pliant.engine.image.read import read_picture
from pliant.engine.pattern import presets
from pliant.node_tree import convert
from pliant.node_tree.results import images

TARGET = rendered(changed(presets.build("honeycomb"), {"spacing": 0.21, "rotation": 9, "ground": "#88ccee"}))[64:]


def test_fit_blocks_until_the_tree_matches(tmp_path):
    node_tree = added("honeycomb")
    slider(node_tree, "stretch").locked = True
    assert bpy.ops.pliant.fit(target=str(save(TARGET, tmp_path / "target.png"))) == {"FINISHED"}
    node_tree.resolution = 256
    assert node_tree.fit_quality == "good" and match(TARGET, pixels(node_tree.image)[..., :3]) > 0.97
    assert slider(node_tree, "stretch").default_value == 1 and node_tree.target.name == "target.png"
    assert node_tree.comparison.size[0] > 3 * 256


@pytest.mark.parametrize(
    ("prepare", "cause"),
    [
        (lambda t, path: None, "choose a target"),
        (lambda t, path: (setattr(t, "target", bpy.data.images.load(str(path))), path.unlink()), "no such file"),
        (
            lambda t, path: (
                setattr(t, "target", bpy.data.images.load(str(path))),
                path.write_bytes(path.read_bytes()[:900]),
            ),
            "truncated",
        ),
        (
            lambda t, path: setattr(t, "target", bpy.data.images.new("Blank", 64, 64)),
            "Blank: the picture has only one colour",
        ),
    ],
)
def test_a_bad_target_is_named_and_the_tree_is_unchanged(prepare, cause, tmp_path):
    node_tree = added()
    prepare(node_tree, save(TARGET, tmp_path / "target.png"))
    before = to_json(convert.graph_of(node_tree)), outlines(node_tree)
    with pytest.raises(RuntimeError, match=cause):
        bpy.ops.pliant.fit()
    assert (to_json(convert.graph_of(node_tree)), outlines(node_tree)) == before


@pytest.mark.parametrize("form", ["file", "packed", "painted", "float", "exr"])
def test_every_kind_of_image_reads_the_same(form, tmp_path):
    if form in ("file", "packed"):
        image = bpy.data.images.load(str(save(TARGET, tmp_path / "target.png")))
        if form == "packed":
            image.pack()
            (tmp_path / "target.png").unlink()
    else:
        image = bpy.data.images.new("Made", 256, 192, float_buffer=form != "painted")
        colours = TARGET if form == "painted" else to_linear(TARGET)
        image.pixels = np.dstack([colours, np.ones((192, 256))])[::-1].ravel()
        if form == "exr":
            bpy.context.scene.render.image_settings.file_format = "OPEN_EXR"
            image.save_render(str(tmp_path / "target.exr"))
            image = bpy.data.images.load(str(tmp_path / "target.exr"))
    assert np.abs(images.read_image(image, 1024)[..., :3] - TARGET).max() < 0.005


def test_exports_agree_with_the_command_line(tmp_path):
    slider(added("tiles"), "spacing_x").default_value = 0.3
    for name in ("out.png", "out.svg"):
        bpy.ops.pliant.render(filepath=str(tmp_path / name), size=(300, 0))
    bpy.ops.pliant.export_graph(filepath=str(tmp_path / "out.json"))
    pliant.render(tmp_path / "out.json", tmp_path / "again.png", size=(300, 300))
    expected = read_picture(tmp_path / "again.png")[..., :3]
    assert np.array_equal(read_picture(tmp_path / "out.png")[..., :3], expected)
    assert match(expected, resvg((tmp_path / "out.svg").read_text())) > 0.97


@pytest.mark.parametrize("trusted", [False, True])
def test_an_imported_script_needs_its_own_consent_even_in_a_trusted_file(trusted, tmp_path):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "trusted.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "trusted.blend"), use_scripts=True)
    write_graph(tree(SAMPLES["script"]), tmp_path / "script.json")
    bpy.ops.pliant.import_graph(filepath=str(tmp_path / "script.json"), trust_scripts=trusted)
    assert bool(outlines(bpy.data.node_groups["script"])) == trusted


def test_a_bad_graph_file_adds_nothing(tmp_path):
    (tmp_path / "bad.json").write_text("{}")
    with pytest.raises(RuntimeError, match=r"bad\.json: not a Pliant graph"):
        bpy.ops.pliant.import_graph(filepath=str(tmp_path / "bad.json"))
    assert not bpy.data.node_groups and not bpy.data.objects


def test_an_svg_motif_is_kept_inside_the_tree(tmp_path):
    (tmp_path / "box.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg"><rect width="9" height="9"/></svg>')
    node_tree = added("motif_grid")
    bpy.ops.pliant.load_motif(filepath=str(tmp_path / "box.svg"))
    (tmp_path / "box.svg").unlink()
    slider(node_tree, "size").default_value = 0.05
    assert np.median([len(points) for slot, points in outlines(node_tree) if slot == 1]) <= 5


def test_presets_operator_lists_them(capfd):
    assert bpy.ops.pliant.presets() == {"FINISHED"}
    assert "honeycomb" in capfd.readouterr().out


def test_drag_replays_a_stroke_and_leaves_the_other_sliders_alone(tmp_path):
    (tmp_path / "stroke.json").write_text('{"move": [[0.78, 0.5]], "pin": [[0.5, 0.5]], "path": [[0.04, 0]]}')
    node_tree = added()
    expected = to_json(changed(convert.graph_of(node_tree), {"spacing_x": 0.16}))
    assert bpy.ops.pliant.drag(stroke=str(tmp_path / "stroke.json")) == {"FINISHED"}
    assert to_json(convert.graph_of(node_tree)) == expected
