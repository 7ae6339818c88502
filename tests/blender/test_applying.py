"""Apply, judged by Cycles and by glTF's own files."""

import json
import struct
from types import SimpleNamespace

import bmesh
import bpy
import numpy as np
import pytest
from baking import baked, colours, only, sheet, tube
from mathutils import Matrix
from scene import added, curve_of, pixels, slider
from support import BLACK, SAMPLES, match, rendered, save, tree

import pliant
from pliant.engine.graph.parameters import changed
from pliant.engine.image.maps import normal_map
from pliant.engine.pattern import presets
from pliant.node_tree import convert, refresh
from pliant.node_tree.results import applying, map_images
from pliant.node_tree.results.images import is_painted
from pliant.node_tree.tree import active_tree
from pliant.operators.drag import selection

both_outputs = pytest.mark.parametrize("output", ["IMAGES", "NODES"])
SLANTED = changed(
    presets.build("bricks"), {"rotation": 23, "shear": 0.17, "spacing_x": 0.37, "spacing_y": 0.21, "mortar": 0.05}
)


def apply(graph, **options):
    made = convert.new_tree(graph, "Test")
    assert bpy.ops.pliant.apply(tree=made.name, **options) == {"FINISHED"}
    return made


def cube(**options):
    bpy.ops.mesh.primitive_cube_add(size=1, **options)
    return bpy.context.object


def data_counts():
    return [len(getattr(bpy.data, kind)) for kind in ("objects", "materials", "images", "node_groups")]


@both_outputs
def test_uvs_are_canvas_coordinates_and_the_material_follows_the_tree(output, tmp_path):
    obj, made = sheet(), apply(SLANTED, output=output, projection="UV")
    assert active_tree(bpy.context) == made and match(rendered(SLANTED, 128, (0, 0, 3, 3)), colours(obj)) > 0.95
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    counts = data_counts()
    slider(active_tree(bpy.context), "shear").default_value = -0.3
    edited = changed(SLANTED, {"shear": -0.3})
    assert data_counts() == counts and match(rendered(edited, 128, (0, 0, 3, 3)), colours(bpy.context.object)) > 0.95
    made = active_tree(bpy.context)
    made.links.new(made.nodes["Rectangle"].outputs[0], made.nodes["Finish"].inputs[0])
    assert match(rendered(convert.graph_of(made), 128, (0, 0, 3, 3)), colours(bpy.context.object)) > 0.9


@both_outputs
@pytest.mark.parametrize("projection", ["FLAT", "BOX", "UV"])
def test_a_size_is_in_scene_units_on_a_scaled_object_with_no_uvs(output, projection):
    obj = sheet(1, uvs=False)
    obj.scale = 2, 4, 1
    bpy.context.view_layer.update()
    apply(SLANTED, output=output, projection=projection, size=2)
    assert match(rendered(SLANTED, 128, (0, 0, 1, 2)), colours(obj)) > 0.95 and not obj.data.uv_layers


@both_outputs
@pytest.mark.parametrize("graph", [SLANTED, tree(SAMPLES["jitter"])], ids=["slanted", "random"])
def test_a_cylinder_has_no_seam(output, graph):
    obj = tube(0.43)
    apply(graph, output=output, size=1.1)
    assert obj.active_material.pliant_placement.projection == "CYLINDER"
    seen = colours(obj, (512, 128), 2)
    steps = np.abs(seen - np.roll(seen, 1, axis=1)).mean(axis=(0, 2))
    assert seen.std() > 0.1 and steps[0] <= steps[1:].max()


def test_a_box_blends_its_sides():
    obj = tube(1)
    apply(changed(presets.build("checker"), {"x": 0.5625}), projection="BOX", size=2, blend=0.3)
    spreads = []
    for obj.active_material.pliant_placement.output in ("IMAGES", "NODES"):
        seen = colours(obj, (256, 32), 2)[..., 0]
        is_between = (seen > 0.3) & (seen < 0.8)
        assert is_between[:, 28:36].mean() > 0.25 > 0.15 > is_between[:, 56:72].mean()
        spreads.append(seen)
    assert np.abs(spreads[0] - spreads[1]).mean() < 0.02


@both_outputs
def test_a_pattern_that_does_not_repeat_is_placed_once(output):
    obj, graph = sheet(), presets.build("rosette")
    apply(graph, output=output, projection="UV")
    assert match(rendered(graph, 128, (0, 0, 3, 3)), colours(obj)) > 0.93
    bpy.ops.pliant.apply(projection="FLAT")
    rows, columns = np.nonzero(colours(obj)[..., 2] < 0.8)
    assert np.ptp(columns) > 100 and abs(columns.mean() - 63.5) < 3 and abs(rows.mean() - 63.5) < 3


@both_outputs
def test_a_transparent_frieze_runs_one_way_only(output):
    obj, graph = sheet(), tree(lambda add: add("grid", pattern=add("circle", radius=0.05), rows=3), transparent=True)
    apply(graph, output=output, projection="UV")
    covered = 1 - rendered(
        tree(lambda add: add("grid", pattern=add("circle", radius=0.05, **BLACK), rows=3)), 128, (0, 0, 3, 3)
    )
    assert (
        np.abs(baked(obj, (640, 640), "Alpha", 1).reshape(128, 5, 128, 5, 3).mean(axis=(1, 3)) - covered).mean()
        < 0.1 * covered.mean()
    )


def test_the_export_operator_writes_maps(tmp_path):
    added("bricks").resolution = 64
    bpy.ops.pliant.render(filepath=str(tmp_path / "wall.png"), tile=True, maps=True)
    assert len(list(tmp_path.glob("wall*.png"))) == 7


def test_normals_agree_between_the_normal_map_bump_and_nodes():
    obj, seen = sheet(1), []
    graph = changed(SLANTED, {"Finish.edge": 0.05, "Finish.height": 0.02})
    made = apply(graph, projection="UV")
    for options in ({"projection": "UV"}, {"projection": "FLAT", "size": 1}, {"output": "NODES"}):
        bpy.ops.pliant.apply(tree=made.name, **options)
        name = "Pliant Normal Map" if options.get("projection") == "UV" else "Pliant Bump"
        shifted = obj.active_material.node_tree.nodes.new("ShaderNodeVectorMath")
        shifted.inputs[1].default_value = 1, 1, 1
        obj.active_material.node_tree.links.new(obj.active_material.node_tree.nodes[name].outputs[0], shifted.inputs[0])
        seen.append(baked(obj, (192, 192), (shifted.name, 0))[..., :2] - 1)
    assert seen[0].std() > 0.1 and all(np.abs(other - seen[0]).mean() < 0.25 * np.abs(seen[0]).mean() for other in seen)


def test_the_maps_are_in_their_colour_spaces_and_in_the_file(tmp_path):
    sheet(), apply(SLANTED)
    before = pixels(bpy.data.images["Test_height"])
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    images = map_images.shown_by(bpy.context.object.active_material)
    assert [key for key, image in images.items() if not image.colorspace_settings.is_data] == ["colour"]
    assert len(images) == 6 and all(image.packed_file for image in images.values()) and images["height"].is_float
    assert (
        np.allclose(pixels(images["height"]), before, atol=1e-5) and bpy.context.object.active_material.pliant_pattern
    )


def test_selected_faces_alone_get_it_and_the_users_material_stays():
    obj, own = cube(), bpy.data.materials.new("Own")
    obj.data.materials.append(own)
    bpy.ops.object.mode_set(mode="EDIT")
    for _ in range(2):
        for face in bmesh.from_edit_mesh(obj.data).faces:
            face.select_set(False)
        next(face for face in bmesh.from_edit_mesh(obj.data).faces if face.normal.z > 0.5).select_set(True)
        bpy.ops.pliant.add_pattern(preset="dots", on_selection=True)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert [face.material_index for face in obj.data.polygons] == [face.normal.z > 0.5 for face in obj.data.polygons]
    assert len(obj.material_slots) == 2 and obj.material_slots[0].material == own
    bpy.ops.pliant.apply()
    assert own.use_fake_user and obj.material_slots[0].material == obj.material_slots[1].material


def test_running_again_updates_the_material_and_keeps_an_edited_tree():
    obj = cube()
    bpy.ops.pliant.add_pattern(preset="dots", on_selection=True)
    counts, material = data_counts(), obj.active_material
    bpy.ops.pliant.add_pattern(preset="stars", on_selection=True)
    assert data_counts() == counts and obj.active_material == material and material.name == "Stars"
    slider(material.pliant_pattern, "radius").default_value = 0.02
    bpy.ops.pliant.add_pattern(preset="dots", on_selection=True)
    assert bpy.data.node_groups["Stars"].use_fake_user
    bpy.ops.pliant.add_pattern(preset="dots")
    assert bpy.context.object.type == "CURVE"


def test_other_objects_keep_what_they_have():
    first = cube()
    twin = only(first.copy())
    made = apply(presets.build("dots"))
    assert first.active_material is None and twin.active_material.pliant_pattern == made
    copy = only(twin.copy())
    bpy.ops.pliant.own_tree()
    slider(active_tree(bpy.context), "radius").default_value = 0.06
    old, new = (pixels(map_images.shown_by(obj.active_material)["colour"]).mean() for obj in (twin, copy))
    assert twin.active_material.pliant_pattern == made != active_tree(bpy.context) and new < old - 0.1


def test_a_solid_takes_a_pattern_and_still_follows_its_own_tree():
    bpy.ops.pliant.add_solid(preset="cup")
    obj, solid = bpy.context.object, active_tree(bpy.context)
    solid.resolution = 32
    made = apply(presets.build("dots"))
    slider(solid, "height").default_value *= 1.2
    assert obj.data.pliant_tree == solid and active_tree(bpy.context) == made == obj.active_material.pliant_pattern
    assert obj.active_material.pliant_placement.projection == "CYLINDER"
    obj.active_material.pliant_placement.is_shown = False
    assert active_tree(bpy.context) == solid


def test_the_users_nodes_links_and_painting_survive():
    material = sheet().data.materials
    made = apply(presets.build("dots"), projection="UV")
    nodes, links = material[0].node_tree.nodes, material[0].node_tree.links
    surface, gamma = nodes["Principled BSDF"], nodes.new("ShaderNodeGamma")
    links.new(nodes["Pliant Colour"].outputs["Color"], gamma.inputs[0])
    links.new(gamma.outputs[0], surface.inputs["Base Color"])
    links.remove(surface.inputs["Roughness"].links[0])
    for options in ({"projection": "BOX"}, {"output": "NODES"}, {"output": "IMAGES", "projection": "UV"}):
        bpy.ops.pliant.apply(**options)
        assert gamma.inputs[0].is_linked and gamma.outputs[0].is_linked and not surface.inputs["Roughness"].is_linked
        assert surface.inputs["Metallic"].is_linked and surface.inputs["Normal"].is_linked
    image = nodes["Pliant Colour"].image
    image.pixels[:4] = 1, 0, 0, 1
    slider(made, "radius").default_value = 0.05
    assert image.pixels[:4] == (1, 0, 0, 1) and nodes["Pliant Colour"].image == image
    assert material[0].pliant_detached == made
    bpy.ops.pliant.reattach()
    assert image.use_fake_user and image.packed_file and nodes["Pliant Colour"].image not in (image, None)


def test_bad_input_changes_nothing():
    made = convert.new_tree(presets.build("dots"), "Test")
    with pytest.raises(RuntimeError, match="select an object"):
        bpy.ops.pliant.apply(tree="Test")
    only(bpy.data.objects.new("Bare", bpy.data.meshes.new("Bare")))
    with pytest.raises(RuntimeError, match="has no faces"):
        bpy.ops.pliant.apply(tree="Test")
    cube()
    slider(made, "spacing_x").default_value = 0
    for options, message in (
        ({"tree": "Test"}, "limit"),
        ({"tree": "None"}, "no pattern tree"),
        ({"image": "x"}, "no image"),
    ):
        with pytest.raises(RuntimeError, match=message):
            bpy.ops.pliant.apply(**options)
    assert not bpy.data.materials and not bpy.data.images


def exported(path):
    bpy.ops.export_scene.gltf(filepath=str(path), use_selection=True)
    content = path.read_bytes()
    document = json.loads(content[20 : 20 + struct.unpack("<I", content[12:16])[0]])
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_scene.gltf(filepath=str(path))
    return document["materials"][0], bpy.context.object


def from_above(obj, folder):
    from scene import by_cycles

    obj.location = -0.5, -0.5, 0
    return by_cycles(folder, 48)


@pytest.mark.parametrize("bakes", [False, True])
def test_the_material_survives_gltf(bakes, tmp_path):
    graph = SLANTED if bakes else changed(SLANTED, {"rotation": 0, "shear": 0})
    obj = sheet(1, uvs=not bakes)
    apply(graph, **{"output": "NODES", "projection": "BOX", "size": 1} if bakes else {"projection": "UV"})
    if bakes:
        bpy.ops.pliant.bake_for_export()
        assert obj.active_material.pliant_pattern and not obj.data.uv_layers and bpy.context.object != obj
    material, imported = exported(tmp_path / "wall.glb")
    assert {"baseColorTexture", "metallicRoughnessTexture"} <= set(material["pbrMetallicRoughness"])
    assert "normalTexture" in material and match(rendered(graph, 48), from_above(imported, tmp_path)) > 0.85


def test_a_texture_brings_its_other_maps_and_expand_goes_on_the_selection(tmp_path):
    obj, height = sheet(2), np.random.default_rng(0).random((8, 16), np.float32)
    picture = np.kron(np.random.default_rng(1).random((1, 2, 3)), np.ones((64, 64, 1)))
    texture = map_images.Texture.of({"colour": picture, "height": height, "normal": normal_map(height, 1)})
    applying.apply_texture(bpy.context, [obj], "Stone", texture)
    assert np.median(np.abs(colours(obj, (32, 32)) - np.tile(picture[::8, ::8], (4, 2, 1)))) < 0.01
    other = cube()
    bpy.ops.pliant.apply(image="Stone", projection="BOX")
    assert set(map_images.shown_by(other.active_material)) == {"colour", "height", "normal"}
    pliant.render("preset:dots", tmp_path / "dots.png", size=(96, 96))
    bpy.ops.pliant.expand(image=str(tmp_path / "dots.png"), size=(128, 128), on_selection=True)
    assert len(bpy.data.objects) == 2 and len(bpy.data.materials) == 2
    assert map_images.shown_by(other.active_material) == {"colour": bpy.data.images["dots Expanded"]}


def test_trace_and_fit_reach_the_object(tmp_path):
    obj, graph = sheet(1), changed(presets.build("dots"), {"radius": 0.05, "spacing_x": 0.2, "spacing_y": 0.2})
    bpy.ops.pliant.trace(target=str(save(rendered(graph, 160), tmp_path / "a.png")), on_selection=True)
    bpy.ops.pliant.add_finish()
    bpy.ops.pliant.apply(output="NODES")
    assert len(bpy.data.objects) == 1 and match(rendered(graph, 128), colours(obj)) > 0.9
    bpy.ops.pliant.add_pattern(preset="dots", on_selection=True)
    bpy.ops.pliant.fit(target=str(tmp_path / "a.png"))
    assert match(rendered(graph, 128), colours(obj)) > 0.9 and bpy.data.node_groups["a"].use_fake_user


def test_an_extruded_curve_follows_the_heights():
    made = added("bricks")
    obj = bpy.context.object
    curve_of(made).extrude = 0.02
    slider(made, "mortar").default_value = 0.02
    mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh()
    tops = [max(face.center.z for face in mesh.polygons if face.material_index == slot) for slot in (0, 1)]
    assert tops == pytest.approx([0.01, 0.02]) and obj.data.pliant_tree == made


def looking_at(distance=4):
    """Along y, in perspective: what a viewport's context has, for code that only reads it."""
    window = Matrix(((3, 0, 0, 0), (0, 3, 0, 0), (0, 0, -1.002, -0.2), (0, 0, -1, 0)))
    view = (Matrix.Translation((0, -distance, 0.1)) @ Matrix.Rotation(np.pi / 2, 4, "X")).inverted()
    return SimpleNamespace(
        region_data=SimpleNamespace(window_matrix=window, view_matrix=view),
        region=SimpleNamespace(width=600, height=600),
        preferences=bpy.context.preferences,
    )


@pytest.mark.parametrize("projection", ["UV", "BOX", "CYLINDER", "FLAT"])
def test_a_picked_point_is_under_the_mouse_and_follows_it_on_a_modified_mesh(projection):
    bpy.ops.mesh.primitive_uv_sphere_add(rotation=(0.2, 0.1, 0.3))
    obj = bpy.context.object
    obj.scale = 1, 0.8, 1.1
    obj.modifiers.new("Twist", "SIMPLE_DEFORM")
    apply(presets.build("shingles"), projection=projection)
    view, start, end = selection.viewport_of(looking_at(), obj), (320.0, 330.0), (345.0, 310.0)
    assert view.depth_at(start) is not None and view.depth_at((5, 5)) is None
    point = view.to_canvas(start)
    assert np.abs(view.to_region(view.places(view.under(start)[:1])) - start).max() < 7
    assert np.abs(view.to_region(view.continued(point, start, end)[None]) - end).max() < 1
    assert view.in_box(np.array((200, 200)), np.array((400, 400)))


def test_images_drawn_on_the_thread_are_those_drawn_at_once():
    def images():
        return {key: pixels(image) for key, image in map_images.shown_by(obj.active_material).items()}

    obj = cube()
    bpy.ops.pliant.add_pattern(preset="bricks", on_selection=True)
    tree, expected = obj.active_material.pliant_pattern, images()
    refresh.forget()
    refresh.refresh(tree, draft=True)
    assert images()["colour"].shape != expected["colour"].shape
    while refresh.is_busy():
        refresh.tick()
    assert all(np.array_equal(picture, expected[key]) for key, picture in images().items())


def test_a_textures_height_keeps_its_steps_and_its_painted_colour_stays():
    obj, height = sheet(2), np.linspace(0.5, 0.51, 64, dtype=np.float32).reshape(8, 8)
    texture = map_images.Texture.of({"colour": np.full((8, 8, 3), 0.5), "height": height})
    applying.apply_texture(bpy.context, [obj], "Stone", texture)
    shown = map_images.shown_by(obj.active_material)
    assert pixels(shown["height"])[..., 0] == pytest.approx(height, abs=2e-5)
    assert not is_painted(shown["colour"])
    shown["colour"].pixels[0] = 1
    assert is_painted(shown["colour"])
    shown["colour"].pack()
    assert is_painted(shown["colour"])
