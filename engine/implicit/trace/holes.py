"""Round holes are found before anything else, so that each is one cylinder, and no profile has to draw it."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ..fit.target import MeshTarget
from .model import Model
from .proposals import lengthened
from .surfaces import surfaces_among
from .tidy import squared

# A concave cylinder that goes this far round is a hole, unless it is blind and this wide, as a mug's inside is.
WHOLE_SWEEP, _WIDEST_BLIND = 0.7, 0.15
_TRIES = 90
# A hole runs on through empty space, but hardly through material.
_MATERIAL_WEIGHT = 40


def drilled(model: Model, target: MeshTarget, patches: Array) -> Model:
    """An empty model, with a cut for each hole."""
    sides = model.samples.sides
    solid_space = replace(model.slot(0), before=np.full(len(sides), -1.0))
    cautious = solid_space.only(np.arange(len(sides)), np.where(sides < 0, _MATERIAL_WEIGHT, 1))
    for part, members, sweep in surfaces_among(
        target, patches, np.arange(len(target.points)), _TRIES, straight_only=True
    ):
        if (part.shape, part.operation) != ("cylinder", "difference") or sweep < WHOLE_SWEEP:
            continue
        if any(np.median(np.abs(own.distances(target.points[members]))) < target.tolerance for own in model.parts):
            continue
        part = solid_space.fitted(squared(part, 3), (1,), 5)
        # Narrower for now, so that a rough wall does not count as material.
        radius = part.numbers["radius"]
        part = lengthened(cautious, part.but(radius=max(0.8 * radius, radius - target.tolerance)))
        along = part.centre + np.outer(np.linspace(-1, 1, 400), part.axes[:, 2]) * (part.box[1, 2] + radius)
        if radius < _WIDEST_BLIND or not target.contains(along).any():
            model = model.inserting(0, part.but(radius=radius, is_hole=True))
    return model
