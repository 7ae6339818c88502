"""Every node: on both back ends, against resvg, and its distances against its outlines."""

import numpy as np
import pytest
import shapely
import torch
from support import SAMPLES, UNIT, by_resvg, drawing, match, rendered, tree

from pliant.engine.expr.core import symbols_in
from pliant.engine.expr.derivative import gradient
from pliant.engine.expr.native import Tape
from pliant.engine.expr.torch_backend import TorchProgram
from pliant.engine.geometry import areas
from pliant.engine.graph.declaration import DECLARATIONS, GROUP_TYPES
from pliant.engine.graph.parameters import changed, values_of
from pliant.engine.pattern.copies import CompiledPattern
from pliant.engine.pattern.fit.distances import Distances
from pliant.engine.pattern.fit.samples import Samples
from pliant.engine.pattern.fit.shading import Shading
from pliant.engine.pattern.fit.unknowns import Unknowns
from pliant.engine.pattern.layout import WINDOW, layers_of, mapped
from pliant.engine.pattern.model import ALONG, SEGMENT, X, Y

every_sample = pytest.mark.parametrize("name", SAMPLES)


def test_the_samples_use_every_node():
    used = {node.type for recipe in SAMPLES.values() for node in tree(recipe).nodes.values()}
    assert used == {name for name, declaration in DECLARATIONS.items() if "pattern" in declaration.trees} - set(
        GROUP_TYPES
    )


@pytest.mark.parametrize("name", DECLARATIONS)
def test_every_node_and_socket_has_a_tooltip(name):
    declaration = DECLARATIONS[name]
    assert declaration.description
    assert all(spec.description for spec in (*declaration.inputs.values(), *declaration.settings.values()))


@every_sample
def test_back_ends_agree_on_values_and_derivatives(name):
    graph, generator = tree(SAMPLES[name]), np.random.default_rng(0)
    pattern = CompiledPattern(graph, trust_scripts=True)
    # Off the exact ties and zeros, where either side's derivative is right.
    fixed = dict(zip([*pattern.symbols, *WINDOW], [*values_of(graph), *UNIT], strict=True))
    for layer in (layer for layer in layers_of(pattern.plan) if layer.shape):
        outputs = [layer.distance, *mapped(layer.frame.to_canvas, layer.shape.outline), *layer.style.fill]
        symbols = symbols_in(outputs)
        points = np.array([
            fixed[s] + generator.uniform(1e-4, 2e-4, 60) if s in fixed
            else generator.random(60) if s in (X, Y, ALONG)
            else generator.integers(0, 2 if s is SEGMENT else 3, 60)
            for s in symbols
        ])  # fmt: skip
        tensors = torch.tensor(points, requires_grad=True)
        in_torch = torch.stack(
            torch.broadcast_tensors(*TorchProgram(outputs)(dict(zip(symbols, tensors, strict=True))))
        )
        np.testing.assert_allclose(Tape(outputs, symbols)(points), in_torch.detach().numpy(), atol=1e-10)
        in_torch.sum().backward()
        np.testing.assert_allclose(
            Tape(gradient(sum(outputs), symbols), symbols)(points), tensors.grad.numpy(), rtol=1e-5, atol=1e-6
        )


@every_sample
def test_resvg_draws_the_svg_as_we_draw_the_png(name):
    graph = tree(SAMPLES[name])
    assert match(by_resvg(graph), rendered(graph)) > 0.97


@every_sample
def test_the_fit_sees_what_is_drawn(name):
    graph, size = tree(SAMPLES[name]), 256
    unknowns = Unknowns(graph, trust_scripts=True)
    samples = Samples((np.indices((size, size))[::-1].reshape(2, -1) + 0.5) / size)
    shading = Shading(unknowns, unknowns.start[None], samples, 0.3 / size, real_colours=True)
    shaded = shading.image(np.array([[p.value for p in unknowns.colours]]))[0][np.argsort(samples.order)]
    assert match(rendered(graph, size), shaded.reshape(size, size, 3)[::-1]) > 0.95


@pytest.mark.parametrize("name", ["circle", "ellipse", "rounded", "square", "polygon", "star", "closed path", "motif"])
def test_distances_agree_with_shapely(name):
    graph = tree(SAMPLES[name])
    for node in graph.nodes.values():
        if "corners" in node.declaration.settings:
            node.settings["corners"] = "round"
    graph = changed(graph, {"Place.rotation": 20, "Place.scale": 0.9})
    pattern, samples = CompiledPattern(graph), Samples(np.random.default_rng(0).uniform(0.25, 0.75, (2, 500)))
    (patch,) = Distances(pattern, pattern.root(values_of(graph)), samples, 1.0, 10, 1e3).patches
    (area,) = areas.fills(drawing(graph).paths, 1e-6)
    points = shapely.points(samples.points[:, patch.sample].T)
    expected = shapely.distance(area.boundary, points) * np.where(shapely.contains(area, points), -1, 1)
    assert len(expected) == 500
    np.testing.assert_allclose(
        patch.distance, expected, atol=2.5e-3 if name in ("closed path", "motif", "ellipse") else 1e-4
    )


@every_sample
def test_the_fits_jacobian_agrees_with_finite_differences(name):
    unknowns, generator = Unknowns(tree(SAMPLES[name]), trust_scripts=True), np.random.default_rng(0)
    space, samples = unknowns.space, Samples(generator.random((2, 3000)))
    start = np.where(space.whole, unknowns.start, unknowns.start + generator.uniform(1e-4, 1e-3, len(space)))
    colours = generator.random((1, unknowns.slot_count, 2))
    direction = generator.normal(size=len(space)) * space.span * ~space.whole
    predicted = Shading(unknowns, start[None], samples, 0.01).jacobian(colours)[0] @ direction
    ahead, behind = Shading(unknowns, start + np.outer((1e-5, -1e-5), direction), samples, 0.01).weights @ colours[0]
    assert np.abs((ahead - behind) / 2e-5 - predicted).mean() < 0.02 * np.abs(predicted).mean()
