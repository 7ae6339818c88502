"""Solid trees to test with, and an OpenGL context that needs no window."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import trimesh
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from support import SAMPLES as PATTERNS

from pliant.engine.geometry.mesh_text import mesh_to_text
from pliant.engine.graph.graph import Source
from pliant.engine.graph.parameters import values_of
from pliant.engine.implicit.adaptive.mesh import mesh_to
from pliant.engine.implicit.builder import SolidBuilder
from pliant.engine.implicit.compiled import CompiledSolid
from pliant.engine.implicit.shader import VERTEX_SOURCE


def solid(recipe):
    """A graph as a user would wire it, with the declarations' own locks."""
    shop = SolidBuilder()
    shop.add("solid_output", solid=recipe(shop))
    for node in shop.graph.nodes.values():
        node.values = {key: replace(value, locked=node.inputs[key].locked) for key, value in node.values.items()}
    return shop.graph


def instance_of(graph):
    return CompiledSolid(graph, trust_scripts=True).at(values_of(graph))


def _pair(operation, join):
    def recipe(t):
        ball = t.moved(t.add("sphere", radius=0.45, colour="#ff0000"), 0.4, -0.3, 0.35)
        return t.add(f"solid_{operation}", first=t.add("box", colour="#0000ff"), second=ball, join=join, radius=0.15)

    return recipe


def _tower(t):
    return t.add("box", width=0.5, depth=0.3, height=1.6)


def _extruded(name):
    return lambda t: t.add("extrude", pattern=PATTERNS[name](t.add), rounding=0.01)


def _vase(t):
    profile = t.add("transform", pattern=t.add("motif", size=0.8), x=0.45, rotation=10)
    return t.add("revolve", pattern=profile)


def _growing(t):
    height = t.plus(t.times(t.add("index"), 0.2), t.add("random", low=0.2, high=0.4))
    colour = t.add("alternate", index=Source(t.add("index").node, "row"))
    post = t.add("prism", sides=5, radius=0.2, height=height, colour=colour)
    return t.add("grid_repeat", solid=post, columns=4, rows=3, spacing_x=0.5, spacing_y=0.6)


def _tetrahedron(t):
    face = t.moved(t.add("half_space"), z=0.3)
    faces = [t.turned(face, x=180), *(t.turned(face, y=70.5288, z=turn) for turn in (0, 120, 240))]
    for other in faces[1:]:
        faces[0] = t.add("solid_intersection", first=faces[0], second=other)
    return faces[0]


def mesh_text(mesh):
    return mesh_to_text(mesh.vertices, mesh.faces)


def _drilled(t):
    holes = [t.add("cylinder", radius=0.1, height=2, x=x) for x in (-0.3, 0, 0.3)]
    return t.add("solid_difference", first=t.add("box"), second=holes[0], more_1=holes[1], more_2=holes[2])


def _embossed(shape, projection, relief):
    def recipe(t):
        dots = t.add("grid", pattern=t.add("circle", radius=0.1), spacing_x=0.3, spacing_y=0.3)
        return t.add("emboss", solid=t.add(shape), pattern=dots, depth=0.06, projection=projection, relief=relief)

    return recipe


# Between them, these use every solid node.
SAMPLES = {
    "sphere": lambda t: t.add("sphere"),
    "ellipsoid": lambda t: t.add("ellipsoid"),
    "box": lambda t: t.add("box", width=1.2, depth=0.7, height=0.5),
    "rounded box": lambda t: t.add("box", width=1.2, depth=0.7, height=0.5, rounding=0.1),
    "cylinder": lambda t: t.add("cylinder", radius=0.4),
    "cone": lambda t: t.add("cone"),
    "frustum": lambda t: t.add("cone", top_radius=0.2),
    "capsule": lambda t: t.add("capsule"),
    "torus": lambda t: t.add("torus"),
    "prism": lambda t: t.add("prism"),
    "tetrahedron": _tetrahedron,
    **{f"extruded {name}": _extruded(name) for name in ("ellipse", "square", "star", "closed path", "open path")},
    **{f"extruded {name}": _extruded(name) for name in ("motif", "mirror", "on top")},
    "extruded noise": lambda t: t.add("extrude", pattern=t.add("noise", pattern=t.add("circle", radius=0.2))),
    "revolved circle": lambda t: t.add(
        "revolve", pattern=t.add("transform", pattern=t.add("circle", radius=0.2), x=0.6)
    ),
    "revolved motif": _vase,
    **{
        f"{join} {operation}": _pair(operation, join)
        for operation in ("union", "intersection", "difference")
        for join in ("hard", "smooth", "chamfer")
    },
    "placed": lambda t: t.moved(t.turned(t.add("box", width=1.2, depth=0.7, height=0.5), 20, 35, -50), 1, 2, -3),
    "scaled": lambda t: t.add("scale", solid=t.add("sphere"), factor=1.5, x=0.5, z=-1.2),
    "twist": lambda t: t.add("twist", solid=_tower(t), angle=160),
    "bend": lambda t: t.add("bend", solid=_tower(t), angle=100),
    "straight": lambda t: t.add("bend", solid=_tower(t), angle=0),
    "taper": lambda t: t.add("taper", solid=_tower(t), amount=0.8),
    "offset": lambda t: t.add("offset", solid=t.add("box"), distance=0.2),
    "shell": lambda t: t.cut(t.add("shell", solid=t.add("sphere"), thickness=0.03), t.add("half_space")),
    "displace": lambda t: t.add("paint", solid=t.add("displace", solid=t.add("sphere")), colour="#00ff00"),
    "linear": lambda t: t.add("linear_repeat", solid=t.moved(t.add("sphere", radius=0.2), x=3), x=0.5, y=0.2),
    "chain": lambda t: t.add("linear_repeat", solid=t.add("torus", tube_radius=0.05), count=7, x=0.22),
    "grid": lambda t: t.add("grid_repeat", solid=t.add("box"), columns=3, rows=2, layers=2),
    "growing": _growing,
    "radial": lambda t: t.add("radial_repeat", solid=t.moved(t.add("sphere", radius=0.25), y=0.7), count=5),
    "asterisk": lambda t: t.add("radial_repeat", solid=t.add("box", depth=0.1, height=0.1), count=3, radius=0),
    "own place": lambda t: t.add(
        "box", width=1.2, depth=0.7, height=0.5, x=1, y=2, z=-3, rotation_x=20, rotation_z=-50
    ),
    "centred": lambda t: t.add("grid_repeat", solid=t.add("sphere"), columns=3, rows=2, centred=True),
    "several": _drilled,
    "morph": lambda t: t.add("morph", first=t.add("box", colour="#ff0000"), second=t.add("ellipsoid"), factor=0.4),
    "gyroid": lambda t: t.add("gyroid", solid=t.add("sphere"), cell=0.5, thickness=0.08),
    "tube": lambda t: t.add("tube"),
    "mesh": lambda t: t.add("mesh_operand", mesh=mesh_text(trimesh.creation.annulus(0.2, 0.5, 0.4, sections=12))),
    "raised": _embossed("box", "plane", "raise"),
    "cut round": _embossed("cylinder", "cylinder", "cut"),
    "mirror": lambda t: t.add("solid_mirror", solid=t.moved(t.add("cone"), z=0.7), axis="z"),
}


@cache
def _context():
    import moderngl

    return moderngl.create_context(standalone=True, backend="egl", require=330)


def opengl():
    try:
        return _context()
    except Exception as error:
        pytest.skip(f"no OpenGL through EGL: {error}")


def _bind(context, shader, program, numbers):
    if shader.get("Block", None):
        context.buffer(numbers.tobytes()).bind_to_uniform_block(0)
    if program.table is not None:
        context.texture(program.table.shape[::-1], 1, program.table.tobytes(), dtype="f4").use(0)


_HEAD = "#version 330\nlayout(std140) uniform Block { Numbers numbers; };\nuniform sampler2D tables;\n"


def in_glsl(program, values, points):
    """The program's function `f`, which gives four numbers, at each point."""
    context = opengl()
    head = _HEAD.replace("\n", f"\nstruct Numbers {{ vec4 at[{program.vectors}]; }};\n", 1)
    source = head + program.source + "\nin vec3 point; out vec4 found; void main() { found = f(point); }"
    shader, found = context.program(vertex_shader=source, varyings=["found"]), context.buffer(reserve=16 * len(points))
    _bind(context, shader, program, program.numbers(values))
    context.simple_framebuffer((1, 1)).use()
    given = context.buffer(np.ascontiguousarray(points, np.float32).tobytes())
    context.vertex_array(shader, [(given, "3f", "point")], skip_errors=True).transform(found, vertices=len(points))
    return np.frombuffer(found.read(), np.float32).reshape(-1, 4)


def traced(tracer, instance, to_view, to_clip, size):
    """The preview's colours and depths, with row 0 at the bottom."""
    context = opengl()
    shader = context.program(
        _HEAD.replace("\n", f"\n{tracer.block}\n", 1) + "in vec2 corner; out vec2 screen;\n" + VERTEX_SOURCE,
        _HEAD.replace("\n", f"\n{tracer.block}\n", 1) + "in vec2 screen; out vec4 colour;\n" + tracer.source,
    )
    _bind(context, shader, tracer.program, tracer.uniforms(instance, to_view, to_clip))
    colour, depth = context.texture((size, size), 4, dtype="f4"), context.depth_texture((size, size))
    target = context.framebuffer(colour, depth)
    target.use()
    target.clear(depth=1.0)
    context.enable(context.DEPTH_TEST)
    context.vertex_array(shader, context.buffer(np.float32([-1, -1, 3, -1, -1, 3]).tobytes()), "corner").render()
    return tuple(np.frombuffer(part.read(), np.float32).reshape(size, size, -1) for part in (colour, depth))


def bracket(t):
    """60 x 40 x 40 mm and 4 mm thick, with five holes of 5 mm."""
    foot = t.add("box", width=0.06, depth=0.04, height=0.004, x=0.03, z=0.002)
    back = t.add("box", width=0.004, depth=0.04, height=0.04, x=0.002, z=0.02)
    places = [{"x": x, "y": y} for x, y in ((0.02, 0.01), (0.02, -0.01), (0.048, 0))]
    places += [{"y": y, "z": 0.028, "rotation_y": 90} for y in (-0.01, 0.01)]
    return t.cut(t.union(foot, back), t.union(*(t.add("cylinder", radius=0.0025, height=0.02, **at) for at in places)))


def shared_volume(first, second):
    """Intersection over union of two solids' graphs, by their own fields."""
    one, other = instance_of(first), instance_of(second)
    corners = np.vstack([one.bounds, other.bounds])
    points = np.random.default_rng(0).uniform(corners.min(axis=0), corners.max(axis=0), (200_000, 3))
    a, b = one.distance(points) < 0, other.distance(points) < 0
    return (a & b).sum() / (a | b).sum()


def as_trimesh(graph, resolution=128):
    mesh = mesh_to(instance_of(graph), resolution, 0.001)
    return trimesh.Trimesh(mesh.vertices, mesh.triangles)


def checked(mesh):
    """As an STL reader sees it: welded by position. It is closed, faces outward, and is a disc round each vertex."""
    welded, faces = trimesh.Trimesh(mesh.vertices, mesh.triangles), getattr(mesh, "quads", mesh.triangles)
    assert len(welded.vertices) == len(mesh.vertices)
    assert welded.is_watertight and welded.is_winding_consistent and welded.volume > 0
    start, end, sides = (
        faces.ravel().astype(np.int64),
        np.roll(faces, -1, axis=1).ravel().astype(np.int64),
        faces.shape[1],
    )
    order = np.argsort(start * len(mesh.vertices) + end)
    twin = order[np.searchsorted((start * len(mesh.vertices) + end)[order], end * len(mesh.vertices) + start)]
    corners = np.arange(len(start))
    fans = coo_matrix((np.ones(len(start)), (corners, twin // sides * sides + (twin + 1) % sides)), (len(start),) * 2)
    assert connected_components(fans, directed=False)[0] == len(mesh.vertices)
    return welded
