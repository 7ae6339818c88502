"""Fitting materials, judged on Cycles' bakes: by the engine, the operators and the command."""

import json
import subprocess
import sys

import bpy
import numpy as np
import pytest
from scene import added
from shaders import Builder, by_cycles, by_pliant

import pliant
from pliant.engine.image.colour import to_srgb
from pliant.engine.image.compare import Likeness
from pliant.engine.image.read import read_picture
from pliant.engine.image.write import write_png
from pliant.engine.jobs.progress import Progress
from pliant.engine.material.fit import fit_shader
from pliant.engine.material.landscape import survey
from pliant.engine.material.options import MaterialSettings
from pliant.engine.material.target import Target
from pliant.node_tree import convert
from pliant.node_tree.shader.bake import with_bakes
from pliant.node_tree.shader.read import Reading
from pliant.node_tree.shader.write import new_material, set_values


def picture_of(material, width=128, height=None):
    return to_srgb(by_cycles(material, width, height, samples=8).clip(0, 1))


def fitted(material, picture, socket="Base Color"):
    reading = Reading(material, socket)
    shader = with_bakes(reading, picture.shape[1], picture.shape[0])
    result = fit_shader(shader, Target(picture, "target", shader.is_colour), MaterialSettings())
    set_values(reading, result.values)
    return result


def brick_wall(mapping=None, **inputs):
    builder = Builder()
    placed = builder.add("Mapping", {"Vector": builder.add("TexCoord").outputs["Object"], **(mapping or {})})
    return builder.show(builder.add("TexBrick", {"Vector": placed.outputs[0], **inputs}).outputs[0])


def ramped_noise(scale=5, seed=0, stops=((0, (0, 0, 0, 1)), (1, (1, 1, 1, 1))), socket="Base Color"):
    builder = Builder()
    placed = builder.add("Mapping", {"Vector": builder.uv(), "Location": (0, 0, seed)})
    noise = builder.add("TexNoise", {"Vector": placed.outputs[0], "Scale": scale})
    ramp = builder.add("ValToRGB", {"Fac": noise.outputs[0]})
    for stop, (position, colour) in zip(ramp.color_ramp.elements, stops, strict=True):
        stop.position, stop.color = position, colour
    return builder.show(ramp.outputs[0], socket)


def test_a_hand_built_wall_is_recovered_through_a_hole_in_the_picture():
    inputs = {"Scale": 2.1, "Brick Width": 0.8, "Row Height": 0.33, "Mortar Size": 0.035, "Color1": (0.6, 0.1, 0.05, 1)}
    truth = picture_of(brick_wall({"Location": (0.23, -0.31, 0), "Rotation": (0, 0, 0.3)}, **inputs), 192, 128)
    holed, material = np.dstack([truth, np.ones(truth.shape[:2])]), brick_wall()
    holed[30:90, 50:130] = (0, 1, 0, 0)
    assert fitted(material, holed).verdict.quality == "good"
    assert Likeness(truth)(picture_of(material, 192, 128)) > 0.9
    assert material.node_tree.nodes["Mapping"].inputs["Rotation"].default_value[:] == pytest.approx(
        (0, 0, 0.3), abs=0.01
    )


def warped_noise(scale, lacunarity):
    builder = Builder()
    inner = builder.add("TexNoise", {"Vector": builder.uv(), "Scale": scale, "Lacunarity": lacunarity})
    return builder.show(builder.add("TexNoise", {"Vector": inner.outputs["Color"], "Scale": 4}).outputs[0])


def test_the_lacunarity_behind_a_noise_s_colour_is_found():
    truth, material = picture_of(warped_noise(6, 2), 64), warped_noise(6.83, 2.27)
    assert fitted(material, truth).values["Noise Texture.Lacunarity"] == pytest.approx(2, abs=1e-3)
    assert Likeness(truth)(picture_of(material, 64)) > 0.9


def threads(scale):
    builder = Builder()
    return builder.show(builder.add("TexWave", {"Vector": builder.uv(), "Scale": scale}).outputs[0])


def test_threads_finer_than_a_pixel_are_read_in_phase_and_refitted():
    # Three threads to a pixel: a thousandth of one is an error of 1.5 levels.
    assert np.abs(by_cycles(threads(30), 32) - by_pliant(threads(30), 32)).mean() < 0.5 / 255
    truth, material = to_srgb(by_cycles(threads(25), 32, samples=256)), threads(21.7)
    assert fitted(material, truth).values["Wave Texture.Scale"] == pytest.approx(25, rel=1e-3)


def test_noise_that_cannot_be_aligned_is_matched_in_look():
    stops = (0.4, (0.02, 0.1, 0.3, 1)), (0.62, (0.7, 0.5, 0.1, 1))
    truth, material = picture_of(ramped_noise(14, 7.3, stops)), ramped_noise()
    result, made = fitted(material, truth), picture_of(material)
    assert result.verdict.match < 0.5 and result.verdict.quality == "good"
    assert np.quantile(made, (0.1, 0.5, 0.9), axis=(0, 1)) == pytest.approx(
        np.quantile(truth, (0.1, 0.5, 0.9), axis=(0, 1)), abs=0.04
    )
    for axis in (0, 1):
        assert np.abs(np.diff(made, axis=axis)).mean() == pytest.approx(
            np.abs(np.diff(truth, axis=axis)).mean(), rel=0.15
        )


def test_roughness_is_fitted_to_plain_numbers_and_not_to_srgb():
    stops = (0.3, (0.2, 0.2, 0.2, 1)), (0.7, (0.6, 0.6, 0.6, 1))
    truth = by_cycles(ramped_noise(9, 0, stops, "Roughness"), 64, socket="Roughness")
    material = ramped_noise(socket="Roughness")
    fitted(material, truth, "Roughness")
    assert np.abs(by_cycles(material, 64, socket="Roughness") - truth).mean() < 0.005


def test_a_baked_picture_is_graded():
    def graded(value):
        builder = Builder()
        texture = builder.add("TexImage", image=image)
        return builder.show(builder.add("HueSaturation", {"Color": texture.outputs[0], "Value": value}).outputs[0])

    image = bpy.data.images.new("Grid", 32, 32)
    image.generated_type = "COLOR_GRID"
    truth, material = to_srgb(by_cycles(graded(0.4))), graded(1)
    assert fitted(material, truth).verdict.match > 0.97 and np.abs(to_srgb(by_cycles(material)) - truth).mean() < 0.005


def test_stops_keep_their_colours_when_they_all_move():
    material = new_material("wood")
    stops = material.node_tree.nodes["Colours"].color_ramp.elements
    colours = [stop.color[:] for stop in stops]
    set_values(Reading(material), {f"Colours.Position {n + 1}": 0.8 + 0.05 * n for n in range(3)})
    assert [stop.color[:] for stop in stops] == colours
    assert [stop.position for stop in stops] == pytest.approx([0.8, 0.85, 0.9])


def test_the_landscape_s_minimum_is_the_truth():
    shader = Reading(new_material("plain_colour")).shader
    bpy.data.materials[0].node_tree.nodes["Colour"].inputs["Blue"].default_value = 0.25
    target = Target(picture_of(bpy.data.materials[0], 16), "target")
    surveyed = survey(shader, target, MaterialSettings(), ["Colour.Green", "Colour.Blue"], [], Progress())
    assert surveyed.minimum() == pytest.approx({"Colour.Green": 0.6, "Colour.Blue": 0.25}, abs=0.02)
    assert surveyed.path[0] == pytest.approx((0.6, 0.5)) and surveyed.path[-1] == pytest.approx((0.6, 0.25), abs=0.01)
    assert (surveyed.picture() == (1, 0, 1)).all(axis=2).any()


def test_the_operators_fit_within_locks_and_ranges_and_save_and_load(tmp_path):
    bpy.ops.pliant.add_material(preset="plain_colour")
    material = bpy.context.view_layer.objects.active.active_material
    inputs = material.node_tree.nodes["Colour"].inputs
    write_png(np.full((20, 30, 3), (0.5, 0.1, 0.1)), tmp_path / "red.png")
    bpy.ops.pliant.save_material_parameters(filepath=str(tmp_path / "blue.json"))
    bpy.ops.pliant.lock_material_parameter(name="Colour.Green")
    bpy.ops.pliant.set_material_range(name="Colour.Blue", low=0.3, high=0.4)
    assert bpy.ops.pliant.fit_material(target=str(tmp_path / "red.png")) == {"FINISHED"}
    hue, saturation, value = (socket.default_value for socket in inputs[:3])
    assert min(hue, 1 - hue) < 0.01 and (saturation, value) == pytest.approx((0.6, 0.3))
    bpy.ops.pliant.load_material_parameters(filepath=str(tmp_path / "blue.json"))
    assert [socket.default_value for socket in inputs[:3]] == pytest.approx([0.6, 0.6, 0.5])


def test_bad_input_is_named_and_the_material_untouched(tmp_path):
    write_png(np.full((20, 20, 3), 0.5), target := str(tmp_path / "grey.png"))
    write_png(np.zeros((20, 20, 4)), clear := str(tmp_path / "clear.png"))
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {new_material("marble")})
    bpy.data.materials.remove(bpy.data.materials["Marble"])
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, linked):
        linked.materials = ["Marble"]
    Builder(name="Bare")
    photo = Builder(name="Photo")
    photo.show(photo.add("TexImage").outputs[0])
    wood = new_material("wood")
    before = Reading(wood).shader.values()
    for cause, options in {
        "no material is named 'Oak'": {"material": "Oak"},
        "'Bare': nothing procedural": {"material": "Bare"},
        "nothing procedural.*'Image Texture'": {"material": "Photo"},
        "'Marble' is linked": {"material": "Marble"},
        "no socket 'Gloss'": {"socket": "Gloss"},
        "needs VGG19 weights": {"loss": "vgg"},
        "absent.png: no such file": {"target": "absent.png"},
        "clear.png: the picture is transparent": {"target": clear},
    }.items():
        with pytest.raises(RuntimeError, match=cause):
            bpy.ops.pliant.fit_material(**{"material": "Wood", "target": target} | options)
    for cause, parameters in {
        "finite": {"Grain.Scale": "x"},
        "none of": {"a": 1},
        "order": {"Colours.Position 1": 0.9},
    }.items():
        content = {"format": "pliant-material-parameters", "version": 1, "parameters": parameters}
        (tmp_path / "bad.json").write_text(json.dumps(content))
        with pytest.raises(RuntimeError, match=cause):
            bpy.ops.pliant.load_material_parameters(material="Wood", filepath=str(tmp_path / "bad.json"))
    assert Reading(wood).shader.values() == before


def test_the_command_changes_the_material_and_nothing_else_and_runs_no_script(tmp_path):
    graph = convert.graph_of(added("dots"))
    material = new_material("simple_brick")
    material.name, material.use_fake_user = "Mur d'été", True
    width = material.node_tree.nodes["Bricks"].inputs["Brick Width"]
    width.default_value = 0.31
    truth, width.default_value = picture_of(material), 0.2
    write_png(truth, tmp_path / "wall.png")
    script = bpy.data.texts.new("start.py")
    script.write(f"open({str(tmp_path / 'ran')!r}, 'w')")
    script.use_module = True
    image = bpy.data.images.load(str(tmp_path / "wall.png"))
    image.filepath, image.use_fake_user = "//wall.png", True
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "in.blend"))
    (out := tmp_path / "out").mkdir()
    words = ["fit-material", "in.blend", material.name, "wall.png", "-o", "out/fitted.blend", "--json"]
    words += ["--lock", "Clouds", "--compare", "out/compare.png", "--save-parameters", "out/wall.json"]
    report = json.loads(subprocess.check_output([sys.executable, "-m", "pliant", *words], cwd=tmp_path))
    assert report["quality"] == "good" and "Clouds.Scale" not in report["parameters"]
    assert sorted(path.name for path in out.iterdir()) == ["compare.png", "fitted.blend", "wall.json"]
    assert read_picture(out / "compare.png").shape[1] > 3 * 128 and not (tmp_path / "ran").exists()
    bpy.ops.wm.open_mainfile(filepath=str(out / "fitted.blend"), use_scripts=False)
    assert Likeness(truth)(picture_of(bpy.data.materials["Mur d'été"])) > 0.9
    assert convert.graph_of(bpy.data.node_groups[0]) == graph and bpy.data.images["wall.png"].size[0] == 128


def test_the_functions_leave_the_open_file_alone_and_name_bad_input(tmp_path):
    mine, blend, target = new_material("wood"), tmp_path / "plain.blend", tmp_path / "red.png"
    write_png(np.full((20, 20, 3), (0.5, 0.1, 0.1)), target)
    name = pliant.add_material("plain_colour", blend)["material"]
    report = pliant.fit_material(blend, name, target, blend)
    assert report["parameters"]["Colour.Blue"] == pytest.approx(0.216, abs=0.002)
    saved = blend.read_bytes()
    for cause, arguments, options in (
        ("no material is named 'Oak'; there are: 'Plain Colour'", (blend, "Oak"), {}),
        ("red.png: not a .blend file", (target, name), {}),
        ("absent.pth: no such file", (blend, name), {"loss": "vgg", "weights": "absent.pth"}),
    ):
        with pytest.raises(pliant.PliantError, match=cause):
            pliant.fit_material(*arguments, target, blend, **options)
    assert blend.read_bytes() == saved and list(bpy.data.materials) == [mine] and not bpy.data.filepath
