"""Whole surfaces: mixed shaders, maps, relief under a light, and detail finer than a pixel. Cycles is the judge."""

import bpy
import numpy as np
import pytest
from shaders import Builder, by_pliant

import pliant
from pliant.engine.image.colour import to_srgb
from pliant.engine.image.compare import Likeness
from pliant.engine.image.maps import normal_map
from pliant.engine.image.write import write_png
from pliant.engine.material.compiled import CompiledShader
from pliant.engine.material.fit import fit_shader
from pliant.engine.material.model import Model
from pliant.engine.material.options import MaterialSettings
from pliant.engine.material.target import Target
from pliant.node_tree.shader.bake import bake
from pliant.node_tree.shader.read import DEFAULT_SHEET, Reading
from pliant.node_tree.shader.walk import Place


def baked(builder, output, side=48, samples=1):
    return bake(builder.material, Place((), output), DEFAULT_SHEET, side, side, samples)


def noise(builder, scale, output=0, detail=1):
    return builder.add("TexNoise", {"Vector": builder.uv(), "Scale": scale, "Detail": detail}).outputs[output]


def mixed(first, second):
    """With emissions for the shaders, Cycles shows how it mixes them."""
    builder = Builder()
    shaders = [builder.add(kind, {0: noise(builder, scale, 1)}).outputs[0] for kind, scale in ((first, 3), (second, 7))]
    added = builder.add("AddShader", {0: shaders[1], 1: builder.add("Emission", {0: (0.1, 0, 0.2, 1)}).outputs[0]})
    facing = builder.add("Math", {0: builder.add("Fresnel", {0: 3}).outputs[0], 1: noise(builder, 5)}).outputs[0]
    output = builder.add("MixShader", {0: facing, 1: shaders[0], 2: added.outputs[0]}).outputs[0]
    builder.put(builder.tree.nodes["Material Output"].inputs["Surface"], output)
    return builder, output


@pytest.mark.parametrize(
    "kinds",
    [
        ("BsdfPrincipled", "BsdfDiffuse"),
        ("BsdfAnisotropic", "BsdfSheen"),
        ("BsdfGlass", "BsdfTransparent"),
        ("BsdfToon", "SubsurfaceScattering"),
    ],
)
def test_mixed_and_added_shaders_give_the_colour_that_cycles_mixes(kinds):
    assert np.abs(by_pliant(mixed(*kinds)[0].material, 48) - baked(*mixed("Emission", "Emission"))).mean() < 0.2 / 255


def test_an_empty_shader_input_is_black():
    builder, output = mixed("Emission", "Emission")
    builder.tree.links.remove(output.node.inputs[1].links[0])
    assert np.abs(by_pliant(builder.material, 48) - baked(builder, output)).mean() < 0.2 / 255


def test_a_shader_with_no_colour_is_named():
    builder, output = mixed("BsdfDiffuse", "BsdfDiffuse")
    builder.put(output.node.inputs[1], builder.add("Holdout").outputs[0])
    assert "'Holdout'" in Reading(builder.material).shader.warnings[0]


def test_detail_finer_than_a_pixel_is_averaged_as_cycles_does():
    builder = Builder()
    threads = builder.add("TexWave", {"Vector": builder.uv(), "Scale": 41, "Distortion": 3}).outputs[0]
    output = builder.add("Math", {0: threads, 1: noise(builder, 4)}, operation="GREATER_THAN").outputs[0]
    truth = to_srgb(baked(builder, output, 32, 512))
    compiled = CompiledShader(Reading(builder.show(output)).shader, soft=True)
    width = 0.5 if bpy.app.version < (5, 0) else 1  # Of a pixel, which a bake samples.
    assert Likeness(truth)(compiled.filtered(compiled.unknowns.start, 32, 32, width / 32, 1e9)) > 0.9
    assert "'Wave Texture' is finer" in Model(compiled.shader, Target(truth, "bake"), 0).warnings()[0]
    assert Likeness(truth)(compiled.render(compiled.unknowns.start, 32, 32)) < 0.5


def stucco(scale, distance, gloss=(4, 0.8)):
    """One colour, with noise in its bump and another in its roughness."""
    builder = Builder(name="Stucco")
    height = noise(builder, scale)
    rough = builder.add("Math", {0: noise(builder, gloss[0]), 1: gloss[1]}, operation="MULTIPLY").outputs[0]
    builder.show(builder.add("Bump", {"Height": height, "Distance": distance}).outputs[0], "Normal")
    builder.show((0.5, 0.3, 0.2, 1), "Base Color"), builder.show(rough, "Roughness")
    return builder, height, rough


def test_the_command_fits_the_maps_beside_a_picture_and_takes_the_depth_from_normals(tmp_path):
    builder, height, rough = stucco(7.5, 0.06, (6, 0.6))
    write_png(np.full((96, 96, 3), (0.3, 0.5, 0.4)), tmp_path / "wall_color.png")
    write_png(baked(builder, rough, 96), tmp_path / "wall_roughness.png")
    write_png(baked(builder, rough, 96)[:20], tmp_path / "wall_metallic.png")
    # The sheet is 2 wide, so a unit of height is 48 pixels.
    write_png(normal_map(baked(builder, height, 96)[..., 0], 0.06 * 48, False), tmp_path / "wall_normal.png")
    bpy.data.materials.remove(builder.material)
    stucco(5, 1)[0].material.use_fake_user = True
    bpy.ops.wm.save_as_mainfile(filepath=str(blend := tmp_path / "in.blend"))
    report = pliant.fit_material(blend, "Stucco", tmp_path / "wall_color.png", blend)
    found = report["parameters"]
    assert report["maps"]["roughness"] > 0.9 and report["maps"]["height"] > 0.6
    assert found["Noise Texture.Scale"] == pytest.approx(7.5, rel=0.03)
    assert found["Bump.Distance"] * found["Bump.Strength"] == pytest.approx(0.06, rel=0.3)
    assert "wall_metallic.png: the map has other proportions" in report["warnings"][0]


def test_a_photo_s_shading_becomes_relief_and_not_dirt():
    builder, height, _ = stucco(9, 0.1)
    normals = 2 * normal_map(baked(builder, height, 96)[..., 0], 0.1 * 48, False) - 1
    photo = to_srgb((normals @ (0.6, 0.3, 1))[..., None] * (0.5, 0.3, 0.2))
    builder = stucco(7, 0.1)[0]
    dirt = {"Fac": noise(builder, 12), "Color1": (0.5, 0.3, 0.2, 1), "Color2": (0.3, 0.2, 0.1, 1)}
    shader = Reading(builder.show(builder.add("MixRGB", dirt).outputs[0])).shader
    fitted = fit_shader(shader, Target(photo.astype(np.float32), "photo"), MaterialSettings())
    assert fitted.verdict.match > 0.8 and fitted.values["Noise Texture.Scale"] == pytest.approx(9, rel=0.03)
    assert fitted.light[0] / fitted.light[1] == pytest.approx(2, rel=0.25)
    shader.set_values(fitted.values)
    colour = CompiledShader(shader)
    assert colour.render(colour.unknowns.start, 48, 48).std(axis=(0, 1)).max() < 0.2 * photo.std(axis=(0, 1)).max()
