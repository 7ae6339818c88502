"""Cycles judges our version of every node, in every mode, at random settings."""

import random
from itertools import product

import bpy
import numpy as np
import pytest
from shaders import Builder, by_cycles, by_pliant, disagreement

from pliant.engine.material.presets import RECIPES
from pliant.node_tree.shader.read import Reading
from pliant.node_tree.shader.write import new_material


def options(kind, setting):
    return [item.identifier for item in getattr(bpy.types, f"ShaderNode{kind}").bl_rna.properties[setting].enum_items]


def modes(kind, *settings, **given):
    choices = {name: options(kind, name) for name in settings} | given
    return [(kind, dict(zip(choices, chosen, strict=True))) for chosen in product(*choices.values())]


BOTH = (False, True)
FEATURES = ("F1", "F2", "SMOOTH_F1", "DISTANCE_TO_EDGE")
CASES = [
    *modes("Mapping", "vector_type"),
    *modes("TexNoise", "noise_dimensions"),
    *modes("TexNoise", normalize=[False]),
    *modes("TexNoise", "noise_type"),
    *modes("TexVoronoi", voronoi_dimensions=("1D", "2D"), feature=FEATURES, normalize=BOTH),
    *modes("TexVoronoi", feature=FEATURES),
    *modes("TexVoronoi", "distance", voronoi_dimensions=["2D"], feature=("F1", "SMOOTH_F1"), normalize=[True]),
    *modes("TexVoronoi", voronoi_dimensions=["4D"]),
    *modes("TexBrick", offset_frequency=(1, 2, 3), squash_frequency=(2, 3), offset=[0.37], squash=[0.7]),
    *modes("TexChecker"),
    *modes("TexWave", "bands_direction", "wave_profile"),
    *modes("TexWave", "rings_direction", wave_type=["RINGS"]),
    *modes("TexGradient", "gradient_type"),
    *modes("TexWhiteNoise", "noise_dimensions"),
    *modes("Mix", "blend_type", data_type=["RGBA"]),
    *modes(
        "Mix", data_type=("FLOAT", "VECTOR", "RGBA"), clamp_factor=BOTH, clamp_result=[True], factor_mode=["UNIFORM"]
    ),
    *modes("Mix", data_type=["VECTOR"], factor_mode=["NON_UNIFORM"]),
    *modes("MixRGB", blend_type=("MIX", "ADD"), use_clamp=BOTH),
    *modes("Math", "operation"),
    *modes("Math", use_clamp=[True]),
    *modes("VectorMath", "operation"),
    *modes("MapRange", "interpolation_type", "data_type", clamp=BOTH),
    *modes("Clamp", "clamp_type"),
    *modes("SeparateColor", "mode"),
    *modes("CombineColor", "mode"),
    *modes("TexMagic", turbulence_depth=(0, 2, 5, 10)),
    *(modes("TexGabor", "gabor_type") if hasattr(bpy.types, "ShaderNodeTexGabor") else ()),
    *modes("VectorRotate", "rotation_type", invert=BOTH),
    *((kind, {}) for kind in ("Fresnel", "LayerWeight")),
    *((kind, {}) for kind in ("HueSaturation", "Invert", "Gamma", "BrightContrast", "RGBToBW")),
    *((kind, {}) for kind in ("SeparateXYZ", "CombineXYZ")),
]
TEXTURE_RANGES = {
    "Scale": (2, 6),
    "Detail": (0, 3.5),
    "Lacunarity": (1.5, 2.5),
    "Distortion": (0.2, 2),
    "Exponent": (0.8, 3),
    "Gain": (0.5, 2),
    "Mortar Size": (0.01, 0.05),
    "Bias": (-0.3, 0.3),
    "Brick Width": (0.3, 0.9),
    "Row Height": (0.2, 0.5),
}


def varied(builder, generator, low, high):
    """Three numbers that wander over the picture between two bounds."""
    place = builder.add("Mapping", {"Vector": builder.uv(), "Location": [generator.uniform(-9, 9) for _ in "xyz"]})
    colour = builder.add("TexNoise", {"Vector": place.outputs[0], "Detail": 0, "Scale": 3}).outputs["Color"]
    inputs = {"Vector": colour, "From_Min_FLOAT3": [0.25] * 3, "From_Max_FLOAT3": [0.75] * 3}
    inputs |= {"To_Min_FLOAT3": [low] * 3, "To_Max_FLOAT3": [high] * 3}
    return builder.add("MapRange", inputs, data_type="FLOAT_VECTOR").outputs["Vector"]


def feed(builder, node, generator):
    is_texture = node.type.startswith("TEX_")
    for socket in (socket for socket in node.inputs if socket.enabled):
        if is_texture and socket.identifier in ("Vector", "W"):
            turn = {"Location": (-0.3, -0.4, generator.random()), "Rotation": (0.3, 0.2, generator.random())}
            value = builder.add("Mapping", {"Vector": builder.uv(), **turn}).outputs[0]
            if node.type == "TEX_WHITE_NOISE":  # It hashes the very bits, so it needs numbers that are exact.
                value = builder.add("VectorMath", {"Vector": value, "Vector_001": [0.125] * 3}, operation="SNAP")
                value = value.outputs[0]
            value = builder.add("SeparateXYZ", {"Vector": value}).outputs[0] if socket.identifier == "W" else value
        elif is_texture:
            value = generator.uniform(*TEXTURE_RANGES.get(socket.name, (0.2, 0.9)))
            value = [generator.random() for _ in range(4)] if socket.type == "RGBA" else value
            value = (0.3, -0.8, 0.5) if socket.type == "VECTOR" else value
            if node.type == "TEX_MAGIC" and socket.name == "Distortion":  # Above 1 it is chaotic.
                value = 0.8
            if node.type == "TEX_VORONOI" and socket.name == "Detail":
                value = generator.uniform(0, 2) if node.voronoi_dimensions < "3D" else 0
        elif socket.name == "Steps":
            value = 3 if socket.type == "VALUE" else (2, 3, 4)
        else:
            is_signed = node.type in ("MATH", "VECT_MATH", "MAP_RANGE", "CLAMP", "MAPPING") or socket.name == "Factor"
            value = varied(builder, generator, *((-1.6, 1.6) if is_signed else (0.02, 0.98)))
            if socket.type == "VALUE":
                value = builder.add("SeparateXYZ", {"Vector": value}).outputs[0]
        builder.put(socket, value)


@pytest.mark.parametrize(
    ("kind", "settings"), CASES, ids=lambda case: "-".join(map(str, case.values())) if isinstance(case, dict) else case
)
def test_a_node_agrees_with_cycles(kind, settings):
    builder = Builder()
    node = builder.add(kind, **settings)
    feed(builder, node, random.Random(f"{kind}{settings}"))
    for output in (output for output in node.outputs if output.enabled):
        material = builder.show(output)
        assert not Reading(material).unknown
        assert disagreement(material) < 1, output.name


RAMPS = [("RGB", way, "NEAR") for way in ("LINEAR", "EASE", "CONSTANT", "CARDINAL", "B_SPLINE")]
RAMPS += [(space, "LINEAR", way) for space in ("HSV", "HSL") for way in ("NEAR", "FAR", "CW", "CCW")]


@pytest.mark.parametrize("mode", RAMPS, ids="-".join)
def test_a_ramp_agrees_with_cycles(mode):
    builder, generator = Builder(), random.Random(str(mode))
    node = builder.add(
        "ValToRGB", {"Fac": builder.add("SeparateXYZ", {"Vector": varied(builder, generator, -0.1, 1.1)}).outputs[0]}
    )
    ramp = node.color_ramp
    ramp.color_mode, ramp.interpolation, ramp.hue_interpolation = mode
    ramp.elements.new(0.4), ramp.elements.new(0.6)
    for n, stop in enumerate(ramp.elements):
        stop.position, stop.color = 0.1 + 0.23 * n + 0.1 * generator.random(), [generator.random() for _ in range(4)]
    assert [disagreement(builder.show(output)) < 1 for output in node.outputs] == [True, True]


def test_a_constant_ramp_steps_where_cycles_table_does():
    builder = Builder()
    across = builder.add("SeparateXYZ", {"Vector": builder.uv()}).outputs[0]
    near = builder.add("Math", {0: across, 1: 0.01, 2: 0.197}, operation="MULTIPLY_ADD")
    node = builder.add("ValToRGB", {"Fac": near.outputs[0]})
    node.color_ramp.interpolation, node.color_ramp.elements[1].position = "CONSTANT", 0.2
    assert disagreement(builder.show(node.outputs[0])) < 1


@pytest.mark.parametrize("kind", ["RGBCurve", "VectorCurve", "FloatCurve"])
@pytest.mark.parametrize("extend", ["HORIZONTAL", "EXTRAPOLATED"])
def test_a_curve_agrees_with_cycles(kind, extend):
    builder, generator = Builder(), random.Random(kind)
    node = builder.add(kind)
    node.mapping.extend, node.inputs[0].default_value = extend, 0.8
    for curve in node.mapping.curves:
        curve.points.new(generator.uniform(0.2, 0.8), generator.uniform(0.2, 0.8))
    node.mapping.update()
    builder.put(node.inputs[1], varied(builder, generator, -0.3, 1.4))
    assert disagreement(builder.show(node.outputs[0])) < 1


@pytest.mark.parametrize("output", ["UV", "Generated", "Object", None])
@pytest.mark.parametrize("height", [48, 30])
def test_coordinates_agree_with_cycles(output, height):
    builder = Builder()
    inputs = {"Vector": builder.add("TexCoord").outputs[output]} if output else {}
    assert disagreement(builder.show(builder.add("TexNoise", inputs).outputs["Color"]), 48, height) < 0.1


def test_a_texture_s_own_mapping_counts():
    builder = Builder()
    node = builder.add("TexNoise")
    mapping = node.texture_mapping
    mapping.translation, mapping.rotation, mapping.scale, mapping.mapping_y = (1, 2, 3), (0.1, 0.2, 0.3), (1, 2, 3), "Z"
    assert disagreement(builder.show(node.outputs[0])) < 0.1


@pytest.mark.parametrize("preset", RECIPES)
def test_a_starting_material_agrees_with_cycles(preset):
    material = new_material(preset)
    free = sum(not parameter.locked for parameter in Reading(material).shader.parameters.values())
    assert free == dict(zip(RECIPES, (3, 11, 25, 20, 22, 20), strict=True))[preset]
    assert disagreement(material, 96) < 0.5


def grouped(name, inner):
    """A group with a colour and a number going in, and a number coming out."""
    tree = bpy.data.node_groups.new(name, "ShaderNodeTree")
    for label, way, kind in (("Tint", "INPUT", "Color"), ("Size", "INPUT", "Float"), ("Out", "OUTPUT", "Float")):
        tree.interface.new_socket(label, in_out=way, socket_type=f"NodeSocket{kind}")
    builder = Builder(tree)
    builder.add("NodeGroupOutput", {"Out": inner(builder, *builder.add("NodeGroupInput").outputs[:2])})
    return tree


def clouded(builder, tint, size):
    noise = builder.add("TexNoise", {"Scale": size}).outputs["Color"]
    return builder.add("MixRGB", {"Color1": tint, "Color2": noise}).outputs[0]


def test_groups_reroutes_and_muted_nodes_are_followed():
    inner = grouped("Inner", clouded)
    outer = grouped(
        "Outer", lambda b, tint, size: b.add("Group", {"Tint": tint, "Size": size}, node_tree=inner).outputs[0]
    )
    builder = Builder()
    checker = builder.add("TexChecker", {"Color1": (0.9, 0.1, 0.3, 1), "Scale": 3.3}).outputs[0]
    first = builder.add(
        "Group", {"Tint": builder.add("NodeReroute", {"Input": checker}).outputs[0], "Size": 4}, node_tree=outer
    )
    second = builder.add("Group", {"Tint": (0.2, 0.7, 0.1, 1), "Size": 9}, node_tree=inner)
    muted = builder.add("Invert", {"Color": second.outputs[0]}, mute=True)
    idle = builder.add("Invert", {"Color": (0.9, 0.9, 0.9, 1)}, mute=True)
    mixed = builder.add("CombineColor", {"Red": first.outputs[0], "Green": muted.outputs[0], "Blue": checker})
    last = builder.add("MixRGB", {"Color1": mixed.outputs[0], "Color2": idle.outputs[0]})
    mixed.inputs["Blue"].default_value, mixed.inputs["Blue"].links[0].is_muted = 0.3, True
    material = builder.show(last.outputs[0])
    assert disagreement(material) < 0.1
    parameters = Reading(material).shader.parameters
    assert not parameters["Inner/Noise Texture.Detail"].locked and parameters["Group.Size"].scale == "log"
    Builder(name="Other").add("Group", node_tree=inner)
    assert Reading(material).shader.parameters["Inner/Noise Texture.Detail"].locked


def test_a_node_with_no_implementation_is_named_and_baked_and_what_feeds_it_is_held():
    def magic(builder, _tint, size):
        return builder.add("TexVoronoi", {"Scale": size}, feature="N_SPHERE_RADIUS").outputs["Radius"]

    builder = Builder()
    size = builder.add("Value")
    size.outputs[0].default_value = 3
    group = builder.add("Group", {"Size": size.outputs[0]}, node_tree=grouped("Spell", magic))
    noise = builder.add("TexNoise", {"Scale": size.outputs[0]})
    material = builder.show(builder.add("MixRGB", {"Color1": group.outputs[0], "Color2": noise.outputs[1]}).outputs[0])
    before = [
        len(getattr(bpy.data, kind)) for kind in ("scenes", "objects", "meshes", "images", "materials", "node_groups")
    ]
    assert np.abs(by_pliant(material, 40, 24) - by_cycles(material, 40, 24)).mean() < 0.1 / 255
    assert before == [
        len(getattr(bpy.data, kind)) for kind in ("scenes", "objects", "meshes", "images", "materials", "node_groups")
    ]
    shader = Reading(material).shader
    assert "'Spell/Voronoi Texture'" in shader.warnings[0]
    assert shader.parameters["Value.Value"].locked and not shader.parameters["Noise Texture.Detail"].locked
