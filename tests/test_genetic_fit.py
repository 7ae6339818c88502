"""The published method, piece by piece."""

import numpy as np
import pytest
import torch
from scipy.ndimage import distance_transform_edt
from support import SAMPLES, by_resvg, match, rendered, tree

from pliant.engine.graph.parameters import changed
from pliant.engine.pattern import presets
from pliant.engine.pattern.fit.colour_fields import NORMAL_WEIGHT, field_loss
from pliant.engine.pattern.fit.field_loss import FieldLoss, TargetFields
from pliant.engine.pattern.fit.run import fit_pattern
from pliant.engine.pattern.fit.target import Target
from pliant.engine.pattern.fit.unknowns import Unknowns


def loss_for(graph, side=128):
    unknowns, target = Unknowns(graph, trust_scripts=False), Target(rendered(graph, 512), "target")
    labels = [np.linalg.norm(target.palette.colours - p.value, axis=1).argmin() for p in unknowns.colours]
    return unknowns, target, FieldLoss(unknowns, TargetFields(target), side**2, 1.0), np.array([labels])


@pytest.mark.parametrize("graph", [presets.build("shingles"), presets.build("tiles"), tree(SAMPLES["union"])])
def test_the_on_top_rule_gives_each_colours_distance_transform(graph):
    unknowns, target, loss, labels = loss_for(graph)
    fields = loss.on_grid(loss.fields(unknowns.start[None], labels).values)[0] * loss.unit * 512
    for colour, field in enumerate(fields):
        mask = target.shares[::-1].argmax(axis=2) == colour
        expected = np.where(mask, 0.5 - distance_transform_edt(mask), distance_transform_edt(~mask) - 0.5)
        expected = expected.reshape(128, 4, 128, 4)[:, 1:3, :, 1:3].mean(axis=(1, 3))
        assert (np.sign(field) == np.sign(expected))[np.abs(expected) > 1].mean() > 0.995
        assert np.median(np.abs(field - expected)[np.abs(expected) < 4]) < 0.5


def test_the_loss_is_l2_plus_normal_alignment():
    y, x = np.indices((1, 1, 20, 20))[2:].astype(float)
    assert field_loss(x + 2, x) == pytest.approx(4, abs=1e-4)
    assert field_loss(x, y) == pytest.approx(((x - y) ** 2).mean() + NORMAL_WEIGHT, abs=1e-4)


@pytest.mark.parametrize("by_tape", [True, False])
@pytest.mark.parametrize("name", ["stretched", "difference"])
def test_torch_agrees_with_the_native_score_and_its_slope(name, by_tape):
    unknowns, _, loss, labels = loss_for(tree(SAMPLES[name]), side=64)
    space, generator = unknowns.space, np.random.default_rng(0)
    values = unknowns.start + 0.01 * generator.random(len(space)) * space.span
    tensor = torch.tensor(values[None], dtype=torch.float32, requires_grad=True)
    in_torch = loss.differentiable(tensor, labels, by_tape)
    in_torch.sum().backward()
    assert in_torch.item() == pytest.approx(loss.scores(values[None], labels)[0], rel=1e-3)
    step = 5e-5 * space.span * generator.normal(size=len(space))
    ahead, behind = loss.scores(np.array([values + step, values - step]), labels.repeat(2, axis=0))
    assert tensor.grad[0].numpy() @ step == pytest.approx((ahead - behind) / 2, rel=0.05)


def test_the_tapes_gradient_is_autograds():
    unknowns, _, loss, labels = loss_for(presets.build("circles"), side=48)
    space = unknowns.space
    values = space.confined(unknowns.start + 0.02 * np.random.default_rng(0).normal(size=(3, len(space))) * space.span)
    gradients = []
    for by_tape in (True, False):
        tensor = torch.tensor(values, requires_grad=True)
        loss.differentiable(tensor, labels.repeat(3, axis=0), by_tape).sum().backward()
        gradients.append(tensor.grad.numpy() * space.span)
    np.testing.assert_allclose(*gradients, atol=2e-3 * np.abs(gradients[1]).max())


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("stripes", {"spacing": 0.3, "width": 0.1, "rotation": 35, "y": 0.6}),
        ("honeycomb", {"spacing": 0.09, "line_width": 0.006, "rotation": 12, "x": 0.53, "stretch": 1.2}),
        ("circles", {"spacing_x": 0.3, "radius": 0.09, "small_x": 0.4, "shear": 0.2, "rotation": -20}),
    ],
)
def test_it_fits_and_reads_as_the_truth_does(name, truth):
    target = by_resvg(changed(presets.build(name), truth))
    fitted = fit_pattern(presets.build(name), target, method="genetic")
    assert match(target, by_resvg(fitted.graph)) > 0.95
    assert fitted.values["rotation"] == pytest.approx(truth["rotation"], abs=0.5)


@pytest.mark.parametrize("name", ["multi_stripes", "circles"])
def test_the_papers_generators_have_14_numbers(name):
    assert len(Unknowns(presets.build(name), trust_scripts=False).numbers) == 14


def test_the_truth_has_no_loss_where_shapes_are_wider_than_the_fields_reach():
    unknowns, target, _, labels = loss_for(
        changed(presets.build("dots"), {"radius": 0.15, "spacing_x": 0.4, "spacing_y": 0.4})
    )
    assert FieldLoss(unknowns, TargetFields(target), 4000, 0.05).scores(unknowns.start[None], labels)[0] < 0.06
