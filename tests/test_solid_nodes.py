"""Every operation and every solid node on the three back ends, and the bounds that meshing relies on."""

import random

import numpy as np
import pytest
import torch
from solids import SAMPLES, in_glsl, instance_of, solid, traced
from test_expressions import OPERATIONS, SYMBOLS, applied, random_expression

from pliant.engine.expr.full_kernel import run
from pliant.engine.expr.glsl import GlslProgram
from pliant.engine.expr.kernel import BLOCK
from pliant.engine.expr.native import Tape
from pliant.engine.expr.operations import WORD_OPS
from pliant.engine.expr.pruning import SpaceProgram, assemble, enclose, prune
from pliant.engine.expr.torch_backend import TorchProgram
from pliant.engine.graph.declaration import DECLARATIONS
from pliant.engine.graph.parameters import changed
from pliant.engine.implicit.drag.projection import unprojected
from pliant.engine.implicit.model import POINT
from pliant.engine.implicit.rays import next_crossing
from pliant.engine.implicit.shader import Tracer

every_sample = pytest.mark.parametrize("name", SAMPLES)
NOTHING = np.zeros(0)


def points_around(instance, count, seed=0):
    low, high = instance.bounds
    return np.random.default_rng(seed).uniform(low - 0.2 * (high - low), high + 0.2 * (high - low), (count, 3))


def test_the_samples_use_every_solid_node():
    used = {node.type for recipe in SAMPLES.values() for node in solid(recipe).nodes.values()}
    assert used >= {name for name, declaration in DECLARATIONS.items() if declaration.trees == ("solid",)}


@pytest.mark.parametrize("op", [op for op in OPERATIONS if op not in WORD_OPS], ids=lambda op: op.name)
def test_glsl_agrees_with_plain_python(op):
    awkward = np.array(np.meshgrid(*[[-2.5, -1, 0, 0.5, 1, 3]] * 3)).reshape(3, -1).T
    points = np.vstack([awkward, np.random.default_rng(0).normal(0, 3, (300, 3))]).astype(np.float32)
    expected = [applied(op, point).value for point in points.tolist()]
    program = GlslProgram({"f": [applied(op, SYMBOLS), *SYMBOLS]}, [], SYMBOLS)
    assert in_glsl(program, NOTHING, points)[:, 0] == pytest.approx(expected, rel=2e-5, abs=2e-5)


@every_sample
def test_the_three_back_ends_agree(name):
    instance = instance_of(solid(SAMPLES[name]))
    field, symbols, points = instance.programs.field, instance.solid.symbols, points_around(instance, 300)
    outputs = [field.distance, *field.colour]
    native = Tape(outputs, symbols, POINT)(instance.values, points.T)
    given = dict(zip([*symbols, *POINT], [*torch.tensor(instance.values), *torch.tensor(points.T)], strict=True))
    in_torch = torch.stack(torch.broadcast_tensors(*TorchProgram(outputs)(given)))
    np.testing.assert_allclose(native, in_torch.numpy(), atol=1e-10)
    found = in_glsl(GlslProgram({"f": outputs}, symbols, POINT), instance.values, points)
    np.testing.assert_allclose(found.T, native, atol=2e-4)


def check_enclosure(program, values, box, exact):
    """The bounds hold every value in the box, and the pruned program gives those very values."""
    points = np.random.default_rng(0).uniform(*box, (200, 3)).T.copy()
    lanes, expected = program.lanes(values), exact(points)
    least, _, most = enclose(program.code, lanes, box, np.empty((8, 1)))
    slack = 1e-9 * (1 + np.abs(expected[0]).max())
    assert least - slack <= expected[0].min() and expected[0].max() <= most + slack
    shorter, slots = np.empty_like(program.code), lanes.shape[1]
    shorter = shorter[: prune(program.code, lanes, shorter, np.arange(slots, dtype=np.uint64), np.zeros(slots, bool))]
    code, found = np.empty((4 * len(shorter), 5), np.uint64), np.empty_like(expected)
    code = code[assemble(shorter, lanes, 0, len(expected), code) :]
    run(code, lanes[0], np.empty(BLOCK * (len(shorter) + 4)), points, np.zeros(0, np.int64), points, found)
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("seed", range(120))
def test_pruning_random_expressions(seed):
    generator = np.random.default_rng(seed)
    low = generator.normal(0, 2, 3)
    box = np.array([low, low + generator.exponential(generator.choice([0.05, 1.5]), 3)])
    for expr in applied(OPERATIONS[seed % len(OPERATIONS)], SYMBOLS), random_expression(random.Random(seed), 3):
        tape = Tape([expr], [], SYMBOLS)
        check_enclosure(SpaceProgram([expr], [], SYMBOLS, {}), NOTHING, box, lambda p, t=tape: t(NOTHING, p))


@every_sample
def test_pruning_every_node(name):
    instance = instance_of(solid(SAMPLES[name]))
    tape = Tape([instance.programs.field.distance, *instance.programs.field.colour], instance.solid.symbols, POINT)
    for place, corner in enumerate(points_around(instance, 40)):
        box = np.array([corner, corner + np.ptp(instance.bounds, axis=0).max() * (0.02, 0.06, 0.3)[place % 3]])
        check_enclosure(instance.programs.prunable, instance.values, box, lambda p: tape(instance.values, p))


@every_sample
def test_the_bounds_hold_the_solid(name):
    instance = instance_of(solid(SAMPLES[name]))
    points = points_around(instance, 30_000)
    inside = points[instance.distance(points) < 0]
    assert len(inside) and (inside >= instance.bounds[0]).all() and (inside <= instance.bounds[1]).all()


@pytest.mark.parametrize("name", ["chain", "radial", "asterisk", "linear"])
def test_a_repeat_equals_the_union_of_its_copies(name):
    def unrolled(t):
        if name == "chain":
            return t.union(*(t.moved(t.add("torus", tube_radius=0.05), x=0.22 * n) for n in range(7)))
        if name == "linear":
            return t.union(*(t.moved(t.add("sphere", radius=0.2), 3 + 0.5 * n, 0.2 * n) for n in range(4)))
        if name == "radial":
            return t.union(*(t.turned(t.moved(t.add("sphere", radius=0.25), 1, 0.7), z=72 * n) for n in range(5)))
        return t.union(*(t.turned(t.add("box", depth=0.1, height=0.1), z=120 * n) for n in range(3)))

    repeated, plain = instance_of(solid(SAMPLES[name])), instance_of(solid(unrolled))
    points = points_around(plain, 20_000)
    near = plain.distance(points) < 0.03
    assert ((repeated.distance(points) < 0) == (plain.distance(points) < 0)).all()
    np.testing.assert_allclose(repeated.distance(points[near]), plain.distance(points[near]), atol=1e-12)


def test_rotate_turns_as_blender_does():
    from scipy.spatial.transform import Rotation

    instance = instance_of(solid(lambda t: t.turned(t.moved(t.add("sphere", radius=0.1), 1, 2, 3), 20, 35, -50)))
    centre = Rotation.from_euler("xyz", (20, 35, -50), degrees=True).apply((1, 2, 3))
    assert instance.distance(centre[None]) == pytest.approx(-0.1)


def perspective(eye, near=0.05, far=100.0, is_flat=False):
    back = eye / np.linalg.norm(eye)
    right = np.cross((0, 0, 1), back) / np.hypot(*back[:2])
    to_view = np.eye(4)
    to_view[:3] = np.column_stack([turn := np.array([right, np.cross(back, right), back]), -turn @ eye])
    if is_flat:
        return to_view, np.diag([0.8, 0.8, -1 / 500, 1]) @ to_view
    projection = np.diag([2.5, 2.5, (far + near) / (near - far), 0])
    projection[2, 3], projection[3, 2] = 2 * far * near / (near - far), -1
    return to_view, projection @ to_view


@pytest.mark.parametrize("is_flat", [False, True])
@pytest.mark.parametrize("name", ["smooth union", "twist", "revolved motif", "shell", "displace"])
def test_the_preview_has_the_true_outline_and_depth(name, is_flat):
    instance, size = instance_of(solid(SAMPLES[name])), 64
    to_view, to_clip = perspective(np.array([1.5, -2.5, 1.2]), is_flat=is_flat)
    colour, depth = traced(Tracer(instance.programs), instance, to_view, to_clip, size)
    screen = (np.indices((size, size))[::-1].reshape(2, -1).T + 0.5) / size * 2 - 1
    near, far = (unprojected(to_clip, screen, at) for at in (-1, 0))
    directions = (far - near) / np.linalg.norm(far - near, axis=1, keepdims=True)
    hits = near + next_crossing(instance, near, directions)[:, None] * directions
    is_hit, is_drawn = ~np.isnan(hits[:, 0]), colour[..., 3].ravel() > 0
    assert is_hit.sum() > 100 and (is_hit != is_drawn).sum() <= 3
    clip = np.column_stack([hits, np.ones(len(hits))])[is_hit & is_drawn] @ to_clip.T
    misses = np.abs(0.5 * clip[:, 2] / clip[:, 3] + 0.5 - depth.ravel()[is_hit & is_drawn])
    assert np.percentile(misses, 98) < 1e-5


def test_the_shader_holds_no_values_and_no_names():
    graph = solid(lambda t: t.add("sphere", "*/ evil", radius=0.37))
    first, second = (Tracer(instance_of(g).programs) for g in (graph, changed(graph, {"*/ evil.radius": 0.9})))
    assert first.source == second.source and "evil" not in first.source


def test_where_no_depth_can_be_written_the_preview_lies_just_before_the_solid():
    instance, (to_view, to_clip) = instance_of(solid(SAMPLES["twist"])), perspective(np.array([1.5, -2.5, 1.2]))
    tracer = Tracer(instance.programs, writes_depth=False)
    colour, depth = traced(tracer, instance, to_view, to_clip, 48)
    true_colour, true_depth = traced(Tracer(instance.programs), instance, to_view, to_clip, 48)
    seen = colour[..., 3] > 0
    assert "gl_FragDepth" not in tracer.source and np.array_equal(colour, true_colour)
    assert true_depth[seen].min() - 0.01 < depth[seen].min() <= depth[seen].max() <= true_depth[seen].min()
