"""The published method, piece by piece."""

import numpy as np
import pytest
import torch
from scipy.ndimage import distance_transform_edt
from support import SAMPLES, by_resvg, match, rendered, tree

from pliant.engine.graph.parameters import changed
from pliant.engine.pattern import presets
from pliant.engine.pattern.fit.colour_fields import NORMAL_WEIGHT, field_loss
from pliant.engine.pattern.fit.genetic_fit import FieldLoss
from pliant.engine.pattern.fit.run import fit_pattern
from pliant.engine.pattern.fit.target import Target
from pliant.engine.pattern.fit.unknowns import Unknowns


def loss_for(graph, side=128):
    unknowns, target = Unknowns(graph, trust_scripts=False), Target(rendered(graph, 512), "target")
    labels = [np.linalg.norm(target.palette.colours - p.value, axis=1).argmin() for p in unknowns.colours]
    return unknowns, target, FieldLoss(unknowns, target, grid_side=side), np.array([labels])


@pytest.mark.parametrize("graph", [presets.build("shingles"), presets.build("tiles"), tree(SAMPLES["union"])])
def test_the_on_top_rule_gives_each_colours_distance_transform(graph):
    unknowns, target, loss, labels = loss_for(graph)
    fields = loss.on_grid(loss.fields(unknowns.start[None], labels).values)[0] * loss.unit * 512
    for colour, field in enumerate(fields):
        mask = target.shares.argmax(axis=2) == colour
        expected = np.where(mask, 0.5 - distance_transform_edt(mask), distance_transform_edt(~mask) - 0.5)
        expected = expected.reshape(128, 4, 128, 4)[:, 1:3, :, 1:3].mean(axis=(1, 3))
        assert (np.sign(field) == np.sign(expected))[np.abs(expected) > 1].mean() > 0.995
        assert np.median(np.abs(field - expected)[np.abs(expected) < 4]) < 0.5


def test_the_loss_is_l2_plus_normal_alignment():
    y, x = np.indices((1, 1, 20, 20))[2:].astype(float)
    assert field_loss(x + 2, x) == pytest.approx(4, abs=1e-4)
    assert field_loss(x, y) == pytest.approx(((x - y) ** 2).mean() + NORMAL_WEIGHT, abs=1e-4)


@pytest.mark.parametrize("name", ["stretched", "difference"])
def test_torch_agrees_with_the_native_score_and_its_slope(name):
    unknowns, _, loss, labels = loss_for(tree(SAMPLES[name]), side=64)
    space, generator = unknowns.space, np.random.default_rng(0)
    values = unknowns.start + 0.01 * generator.random(len(space)) * space.span
    tensor = torch.tensor(values[None], dtype=torch.float32, requires_grad=True)
    in_torch = loss.differentiable(tensor, labels)
    in_torch.sum().backward()
    assert in_torch.item() == pytest.approx(loss.scores(values[None], labels)[0], rel=1e-3)
    step = 1e-6 * space.span * generator.normal(size=len(space))
    ahead, behind = loss.scores(np.array([values + step, values - step]), labels.repeat(2, axis=0))
    assert tensor.grad[0].numpy() @ step == pytest.approx((ahead - behind) / 2, rel=0.05)


def test_the_whole_schedule_fits_stripes():
    target = by_resvg(changed(presets.build("stripes"), {"spacing": 0.3, "width": 0.1, "rotation": 35, "y": 0.6}))
    assert match(target, by_resvg(fit_pattern(presets.build("stripes"), target, method="genetic").graph)) > 0.9
