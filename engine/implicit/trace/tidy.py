"""Makes parts plain where that costs little: square to the axes, centred, without extras, and in rows."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations, product

import numpy as np
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from ...base.arrays import Array
from ..fit.axes import frame_round
from .model import Model, Slot
from .outlines import shorter, with_round_corner
from .part import OPTIONAL, ROUND, SHAPES, Copies, Part

# In prices of a part: how much worse a simplification may be before it is fitted.
_WORTH_A_FIT = 3
# In degrees.
_SQUARE_ANYWAY = 0.4
# In tolerances.
_FILLETS = 5, 11


def _along(part: Part, axis: int, degrees: float) -> Part:
    """Turned so that one of its own axes lies along this one, if one is near."""
    way = np.eye(3)[axis]
    axes = frame_round(part.axes[:, 2], way) if part.shape in ROUND else part.axes
    own = int(np.abs(axes[axis]).argmax())
    if abs(axes[axis, own]) < np.cos(np.radians(degrees)) or np.abs(part.axes[axis]).max() > 1 - 1e-12:
        return part
    turn = np.cross(axes[:, own], way * np.sign(axes[axis, own]))
    sine = np.linalg.norm(turn)
    return part.but(axes=Rotation.from_rotvec(turn * np.arcsin(sine) / (sine or 1)).as_matrix() @ axes)


def squared(part: Part, degrees: float) -> Part:
    if part.shape in ROUND and (part.shape == "sphere" or np.abs(part.axes[:, 2]).max() > np.cos(np.radians(degrees))):
        return part.but(axes=np.eye(3) if part.shape == "sphere" else frame_round(np.rint(part.axes[:, 2])))
    for axis in np.argsort(-np.abs(part.axes).max(axis=1)):
        part = _along(part, int(axis), degrees)
    if part.shape == "extrude" and part.outline and np.abs(part.axes[:, 2]).max() > 1 - 1e-12:
        # The profile itself takes over its turn about the axis.
        axes = frame_round(np.rint(part.axes[:, 2]))
        if not np.allclose(axes, part.axes):
            points = part.outline.points @ (axes.T @ part.axes)[:2, :2].T
            return part.but(axes=axes, outline=part.outline._replace(points=points))
    return part


def loosened(part: Part, tolerance: float, blends: bool) -> Part:
    """With every number free."""
    extras = {name: part.numbers.get(name) or 3 * tolerance for name in OPTIONAL if name in SHAPES[part.shape]}
    axes = Rotation.from_rotvec([1e-4] * 3).as_matrix() @ part.axes
    return part.but(**extras, axes=axes, centre=part.centre + 1e-9, blend=part.blend or 2 * tolerance * blends)


def _centred(part: Part, axis: int) -> Part:
    return part.but(centre=part.centre * (np.arange(3) != axis)) if 0 < abs(part.centre[axis]) < 0.03 else part


def _plainer() -> Iterator[Callable[[Part], Part]]:
    yield lambda own: own.but(blend=0.0) if own.blend else own
    for name in OPTIONAL:
        yield lambda own, name=name: own.but(**{name: 0.0}) if own.numbers.get(name) else own  # type: ignore[misc]
    yield partial(squared, degrees=8)
    for axis in range(3):
        yield partial(_along, axis=axis, degrees=12)
        yield partial(_centred, axis=axis)
    yield _as_simpler_shape


def _as_simpler_shape(part: Part) -> Part:
    _, _, z = halves = part.box[1]
    if part.shape == "cone":
        return replace(part, shape="cylinder", numbers={"radius": part.vector[6:8].mean(), "height": 2 * z})
    if part.shape in ("ellipsoid", "capsule"):
        return replace(part, shape="sphere", numbers={"radius": halves.mean()}, axes=np.eye(3))
    if not part.outline:
        return part
    low, high = part.corners.min(axis=0), part.corners.max(axis=0)
    if part.shape == "revolve":
        numbers, shift = {"radius": high[0], "height": high[1] - low[1]}, [0, 0, (low[1] + high[1]) / 2]
    else:
        numbers, shift = part.numbers | dict(zip(("width", "depth"), high - low, strict=True)), [*(low + high) / 2, 0]
    shape = "cylinder" if part.shape == "revolve" else "box"
    return replace(part, shape=shape, numbers=numbers, centre=part.centre + part.axes @ shift, outline=None)


def simplified(slot: Slot, part: Part) -> Part:
    """Takes each simplification that pays, with a short fit if it nearly does."""
    part = squared(part, _SQUARE_ANYWAY)
    cost = slot.cost(part)

    def takes(plain: Part) -> bool:
        nonlocal part, cost
        if plain is part:
            return False
        if cost < (own := slot.cost(plain)) < cost + _WORTH_A_FIT * slot.model.price:
            own = slot.cost(plain := slot.fitted(plain, (1,), 4))
        if own <= cost:
            part, cost = plain, own
        return part is plain

    for change in _plainer():
        takes(change(part))
    while part.outline and any(takes(part.but(outline=own)) for own in shorter(part.outline)[:2]):
        pass
    return part


def with_fillets(slot: Slot, part: Part) -> Part:
    """Rounds each corner of a profile where that pays."""
    while part.outline and len(part.outline.curved) > 2:
        reaches = slot.samples.tolerance * np.array(_FILLETS)
        found = (with_round_corner(part.outline, *own) for own in product(range(len(part.outline.curved)), reaches))
        best = min((part, *(part.but(outline=own) for own in found if own)), key=slot.cost)
        if best is part:
            break
        part = best
    return part


def _centres(part: Part, like: Part) -> Array:
    """Of the copies. How far a cut reaches out into the open is of no account, so it is slid level with the other."""
    (turns, shifts), way = part.copies.motions(), like.axes[:, 2]
    slides = part.operation == "difference" and part.shape == "cylinder" and abs(part.axes[:, 2] @ way) > 0.999
    centre = part.centre + slides * way * ((like.centre - part.centre) @ way)
    return np.asarray(np.einsum("cij,cj->ci", turns, centre + shifts))


def _patterns(part: Part, centres: Array, slack: float) -> Iterator[Part]:
    """The part in each row, ring and mirror that might put its copies on these centres."""
    rows = [part.but(copies=Copies())]
    for step in centres - part.centre:
        step = step * (np.abs(step) > slack)
        if np.linalg.norm(step) > slack:
            is_there = (
                np.linalg.norm(part.centre + np.arange(-40, 41)[:, None, None] * step - centres, axis=2).min(axis=1)
                < slack
            )
            before, after = int(is_there[40::-1].argmin()) - 1, int(is_there[40:].argmin())
            if before + after > 2:
                rows.append(part.but(centre=part.centre - before * step, copies=Copies(before + after, tuple(step))))
    for row, count in product(rows, range(4)):
        yield from (row.but(copies=row.copies._replace(mirrors=own)) for own in combinations(range(3), count))
    gaps = np.hypot(*centres[:, :2].T) - np.hypot(*part.centre[:2]), centres[:, 2] - part.centre[2]
    yield part.but(copies=Copies(ring=int((np.hypot(*gaps) < slack).sum()) or 1))


def _sizes(part: Part) -> Array:
    return part.box[1, :1] if (part.shape, part.operation) == ("cylinder", "difference") else np.sort(part.box[1])


def gathered(model: Model) -> Model:
    """Parts that are alike become one, in a row, a ring or a mirror."""
    slack = 2 * model.samples.tolerance
    for part in model.parts:
        alike = [
            own
            for own in model.parts
            if (own.shape, own.operation) == (part.shape, part.operation)
            and np.abs(_sizes(own) - _sizes(part)).max() < slack
        ]
        if part not in alike or len(alike) < 2:
            continue
        options = []
        for pattern in _patterns(part, np.vstack([_centres(own, part) for own in alike]), slack):
            gaps = [cdist(_centres(own, part), _centres(pattern, part)) < 2 * slack for own in alike]
            covered = [own for own, near in zip(alike, gaps, strict=True) if near.any(axis=1).all()]
            if len(covered) > 1 and np.vstack(gaps).any(axis=0).all():
                options.append((len(covered) - pattern.size, covered, pattern))
        if options:
            _, covered, pattern = max(options, key=lambda own: own[0])
            pattern = pattern.but(is_hole=any(own.is_hole for own in covered))
            merged = model.inserting(max(map(model.parts.index, covered)), pattern).without(*covered)
            model = merged if merged.cost < model.cost else model
    return model


def reordered(model: Model) -> Model:
    """Unions go first and holes last where that does no harm, so that a hole that is widened cuts everything."""
    for part in model.parts:
        if part.is_hole or part.operation == "union":
            rest = model.without(part)
            cuts = (place for place, own in enumerate(rest.parts) if own.operation != "union")
            place = len(rest.parts) if part.is_hole else min(next(cuts, len(rest.parts)), model.parts.index(part))
            moved = rest.inserting(place, part)
            model = moved if moved.cost < model.cost + 0.1 * model.price else model
    return model
