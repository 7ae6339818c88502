"""Material from Image: its node groups in Cycles, and the whole way from a picture to an object."""

import json

import bpy
import numpy as np
import pytest
from PIL import Image, ImageDraw
from shaders import by_cycles
from skimage import data

import pliant
from pliant.engine.image.colour import to_srgb
from pliant.engine.image.compare import Likeness
from pliant.engine.image.photo.prepared import Prepared
from pliant.engine.image.write import write_png
from pliant.engine.material.make import families
from pliant.engine.material.make.assembly import assembled
from pliant.engine.material.make.design import Design, Sheet
from pliant.engine.material.make.pattern import find_pattern
from pliant.engine.material.make.recipe import Made
from pliant.engine.material.make.scatter import parted
from pliant.engine.material.make.tilings import Tiling
from pliant.engine.material.target import Target
from pliant.engine.pattern.projection import Projection
from pliant.node_tree.shader.bake import bake
from pliant.node_tree.shader.made import GROUP_NODE, alternatives_of, build_made, thumbnail_of
from pliant.node_tree.shader.read import DEFAULT_SHEET, Reading
from pliant.node_tree.shader.walk import Place

PHOTO = Target(data.coffee()[100:164, 200:264].astype(np.float32) / 255, "photo")


def built(design, target=PHOTO, maps=None, scatter=None):
    made, picture = assembled(design, Sheet(target), maps or {}, scatter)
    return build_made([Made.unpacked(json.loads(json.dumps(made.packed())))], "Test", Projection("UV"), 2)[0], picture


def normals_of(material):
    """A shader that is too large for Cycles' stack gives black."""
    return bake(material, Place((), material.node_tree.nodes["Pliant Bump"].outputs[0]), DEFAULT_SHEET, 32, 32)


@pytest.mark.parametrize("family", families.PLAIN + families.TILED, ids=lambda family: family.name)
def test_cycles_bakes_each_family_as_it_was_fitted(family):
    ground = family.tiling and Tiling(family.tiling, 0.31, 0.13, 0.2, 0.5, family.scatter, family.uneven, (0.03, 0.07))
    material, picture = built(Design(family, tuple(own.moved(depth=1.3) for own in family.layers), ground))
    baked, normals = to_srgb(by_cycles(material).clip(0, 1)), normals_of(material)
    # From 5.0, Voronoi has other cells of the same kind.
    if bpy.app.version < (5, 0):
        assert Likeness(picture)(baked) > 0.95
    assert baked.mean(axis=(0, 1)) == pytest.approx(PHOTO.mean, abs=0.08)
    assert normals[..., 2].mean() > 0.7 and normals[..., :2].std() > 1e-4
    assert not bpy.data.images and 12 <= len(material.node_tree.nodes[GROUP_NODE].inputs) - 1 <= 15


@pytest.mark.parametrize("is_traced", [True, False])
def test_a_repeat_becomes_nodes_with_no_image(is_traced):
    y, x = np.indices((128, 128)) + 0.5
    blocks = (np.abs(x % 32 - 13) < 9) & (np.abs(y % 32 - 19) < 6)
    shade = blocks if is_traced else 0.5 + 0.25 * np.sin((x + y) * np.pi / 16) + 0.25 * np.sin(x * np.pi / 8 + 1)
    target = Target((shade[..., None] * (0.7, -0.1, -0.4) + (0.2, 0.3, 0.6)).astype(np.float32), "print")
    (pattern,) = find_pattern(Prepared(target.picture, np.eye(3)), target, 1, 0, 0)
    material, _ = built(Design(families.TRACED, families.TRACED.layers[:1], pattern), target)
    assert pattern.is_traced == is_traced and not bpy.data.images and normals_of(material)[..., 2].mean() > 0.7
    assert Likeness(target.picture)(to_srgb(by_cycles(material, 128, samples=4).clip(0, 1))) > 0.85


def test_the_tiles_of_a_slanted_repeat_each_get_a_shade():
    y, x = np.indices((128, 128)) + 0.5
    (row, v), (column, u) = np.divmod(y / 16, 1), np.divmod((x + 5 * (y // 16)) / 24, 1)
    shades = np.random.default_rng(0).uniform(-0.08, 0.08, (8, 8))[row.astype(int), column.astype(int)]
    grey = 0.2 + 0.6 * np.sin(np.pi * u) * np.sin(np.pi * v) + shades
    target = Target(np.dstack([grey] * 3).astype(np.float32), "studs")
    (pattern,) = find_pattern(Prepared(target.picture, np.eye(3)), target, 1, 0, 0)
    material, picture = built(Design(families.TRACED, (families.TRACED.layers[0], families.CELLS), pattern), target)
    baked = to_srgb(by_cycles(material, 128).clip(0, 1))
    middles = baked[..., 0][(np.abs(u - 0.5) < 0.03) & (np.abs(v - 0.47) < 0.02)]
    assert pattern.cells.length * pattern.cells.width == pytest.approx(24 * 16 / 128**2, rel=0.03)
    assert middles.std() > 0.02 and Likeness(picture)(baked) > 0.95


def test_chips_keep_their_hues_their_share_and_their_roughness():
    picture, generator = Image.new("RGB", (256, 256), "#d0d0c8"), np.random.default_rng(0)
    inks = np.array([(208, 208, 200), (200, 60, 40), (40, 90, 170), (230, 180, 40)])
    for cell in np.ndindex(14, 14):
        circle = (*(18 * np.array(cell) + generator.uniform(7, 11, 2)).tolist(), generator.uniform(4, 9))
        ink = tuple(inks[generator.choice([1, 1, 2, 3])].tolist())
        ImageDraw.Draw(picture).regular_polygon(circle, 5, int(generator.integers(360)), ink)
    photo = Target((np.asarray(picture) / 255 + generator.normal(0, 0.01, (256, 256, 1))).astype(np.float32), "floor")

    def nearest(colours):
        return np.linalg.norm(255 * colours[..., None, :] - inks, axis=3).argmin(axis=2)

    rough = np.where(nearest(photo.picture), 0.2, 0.8)[..., None].astype(np.float32)
    gravel = next(own for own in families.PLAIN if own.name == "gravel")
    ground, maps, scatter = parted(photo, {"roughness": rough})
    material, drawn = built(Design(gravel, gravel.layers), ground, maps, scatter)
    baked = to_srgb(by_cycles(material, 256).clip(0, 1))
    wanted, found = (np.bincount(nearest(own).ravel()) / 256**2 for own in (photo.picture, baked))
    assert found == pytest.approx(wanted, abs=0.05) and normals_of(material)[..., 2].mean() > 0.7
    assert bpy.app.version >= (5, 0) or Likeness(drawn)(baked) > 0.95
    roughness = by_cycles(material, 256, socket="Roughness")[..., 0]
    assert [np.median(roughness[nearest(baked) == n]) for n in (0, 1)] == pytest.approx([0.8, 0.2], abs=0.1)
    # This is the largest material, and the whole of it must fit Cycles' stack.
    surface = next(node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED")
    surface.inputs["Emission Strength"].default_value = 1
    assert bake(material, Place((), surface.outputs[0]), DEFAULT_SHEET, 4, 4).min() > 0.9


def test_roughness_and_metal_follow_their_maps():
    dark = (PHOTO.picture.mean(axis=2, keepdims=True) < np.median(PHOTO.picture.mean(axis=2))).astype(np.float32)
    family = families.PLAIN[0]
    material, picture = built(Design(family, family.layers), maps={"roughness": 0.9 - 0.7 * dark, "metallic": dark})
    low, high = np.quantile(grey := picture.mean(axis=2), (0.25, 0.75))
    for socket, expected in (("Roughness", (0.2, 0.9)), ("Metallic", (1, 0))):
        baked = by_cycles(material, socket=socket)[..., 0]
        assert (baked[grey < low].mean(), baked[grey > high].mean()) == pytest.approx(expected, abs=0.12)


def paving(path):
    picture, generator = Image.new("RGB", (640, 512), "#303030"), np.random.default_rng(0)
    for row, column in np.ndindex(8, 8):
        shade, centre = generator.uniform(0.7, 1), (100 * (column + row % 2 / 2), 86.6 * row)
        ImageDraw.Draw(picture).regular_polygon((*centre, 53), 6, 30, tuple(int(shade * c) for c in (220, 150, 110)))
    write_png(np.asarray(picture.reduce(4)) / 255 + generator.normal(0, 0.02, (128, 160, 1)), path)
    return str(path)


def test_the_operator_dresses_the_selection_keeps_its_old_material_and_offers_runners_up(tmp_path):
    bpy.ops.mesh.primitive_cube_add(calc_uvs=False)
    cube = bpy.context.view_layer.objects.active
    cube.data.materials.append(old := bpy.data.materials.new("Mine"))
    assert bpy.ops.pliant.make_material(image=paving(tmp_path / "yard.png")) == {"FINISHED"}
    best, *others = alternatives_of(cube.active_material)
    inputs = best.node_tree.nodes[GROUP_NODE].inputs
    assert cube.active_material == best and best.name == "yard Hexagonal Paving" and len(others) == 3
    assert inputs["Tile Length"].default_value == pytest.approx(100 / 640, rel=0.02) and old.use_fake_user
    assert best.pliant_fit.quality != "poor" and "Pliant Box" in best.node_tree.nodes
    bpy.ops.pliant.use_runner_up(material=others[1].name)
    assert cube.active_material == others[1] and best.users
    with pytest.raises(RuntimeError, match="'Mine' is not a runner-up"):
        bpy.ops.pliant.use_runner_up(material="Mine")


def test_the_function_writes_a_file_that_fit_can_read_and_names_bad_input(tmp_path):
    write_png(np.full((24, 40, 3), (0.2, 0.4, 0.6)), flat := tmp_path / "flat.png")
    report = pliant.make_material(flat, blend := tmp_path / "made.blend", compare=tmp_path / "all.png")
    saved = blend.read_bytes()
    write_png(np.zeros((40, 40, 4)), tmp_path / "clear.png")
    write_png(np.zeros((4, 400, 3)), tmp_path / "thin.png")
    for name, cause in {"clear": "transparent", "thin": "too small or narrow", "absent": "no such file"}.items():
        with pytest.raises(pliant.PliantError, match=f"{name}.png: .*{cause}"):
            pliant.make_material(tmp_path / f"{name}.png", blend)
    assert blend.read_bytes() == saved
    bpy.ops.wm.open_mainfile(filepath=str(blend))
    material = bpy.data.materials[report["material"]]
    assert [own.name for own in alternatives_of(material)[1:]] == [own["material"] for own in report["runners_up"]]
    assert np.abs(to_srgb(by_cycles(material)) - (0.2, 0.4, 0.6)).max() < 2 / 255 and report["quality"] == "good"
    assert all(np.abs(thumbnail_of(own) - (0.2, 0.4, 0.6)).max() < 2 / 255 for own in alternatives_of(material))
    free = {p.node for p in Reading(material).shader.parameters.values() if not p.locked}
    assert free == {GROUP_NODE}
