"""Cylinders, cones, spheres and tori among oriented points, by RANSAC (after Schnabel, Wahl and Klein, 2007).

Each is a surface of revolution: a few neighbours give the axis, and a line or a circle gives the profile.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...geometry.surface_mesh import components
from ..fit.axes import axis_through, frame_round
from ..fit.target import MeshTarget
from .part import Part

_SMOOTH, _AGREES = np.cos(np.radians(32)), np.cos(np.radians(20))
_FEWEST, _MOST = 12, 700
# Normals that vary less than this belong to a plane.
_FLAT = 0.004


class Surface(NamedTuple):
    """The part is a cut if the surface is concave. `sweep` is the share of a whole turn that its points cover."""

    part: Part
    members: Array
    sweep: float


def smooth_patches(target: MeshTarget) -> Array:
    """A number for each of the target's points, shared where no crease lies between them."""
    own, other = np.arange(len(target.points)).repeat(target.neighbours.shape[1]), target.neighbours.ravel()
    is_smooth = np.einsum("kx,kx->k", target.normals[own], target.normals[other]) > _SMOOTH
    return components(len(target.points), own[is_smooth], other[is_smooth])


def _detected(points: Array, normals: Array, chosen: Array, is_straight: bool, slack: float) -> Surface | None:
    """From the chosen points, and then twice from all that agree."""
    for leeway in (3, 1.5, 1):
        if len(chosen) < _FEWEST or normals[chosen].var(axis=0).sum() < _FLAT:
            return None
        centre, z = axis_through(points[chosen], normals[chosen])
        axes = frame_round(z)
        local, facing = (points - centre) @ axes, normals @ axes
        around = np.exp(1j * np.arctan2(local[:, 1], local[:, 0]))
        # In the profile's plane, as complex numbers.
        places = np.hypot(local[:, 0], local[:, 1]) + 1j * local[:, 2]
        ways = facing[:, 0] * around.real + facing[:, 1] * around.imag + 1j * facing[:, 2]
        middle, way = places[chosen].mean(), ways[chosen].mean()
        if is_straight:
            expected = np.full(len(points), way / (abs(way) or 1))
            gaps = ((places - middle) * expected.conj()).real
        else:
            radius = np.vdot(ways[chosen] - way, places[chosen] - middle).real / (
                ways[chosen].var() * len(chosen) + 1e-9
            )
            middle -= radius * way
            expected = np.sign(radius) * np.exp(1j * np.angle(places - middle))
            gaps = np.abs(places - middle) - abs(radius)
        chosen = np.flatnonzero((np.abs(gaps) < leeway * slack) & ((ways * expected.conj()).real > _AGREES))
    if len(chosen) < _FEWEST or (is_straight and abs(way.real) < 0.2):
        return None
    angles = np.sort(np.angle(around[chosen]))
    steps = np.diff(angles, append=angles[0] + 2 * np.pi)
    sweep = 1 - steps[steps > 0.8].sum() / (2 * np.pi)
    if is_straight:
        ends = np.array([local[chosen, 2].min(), local[chosen, 2].max()])
        radii = np.maximum(middle.real - (ends - middle.imag) * way.imag / way.real, 0)
        shape, level, is_convex = "cone" if abs(way.imag) > 0.03 else "cylinder", ends.mean(), way.real > 0
        numbers = {
            "radius": radii[0] if shape == "cone" else middle.real,
            "top_radius": radii[1],
            "height": np.ptp(ends),
        }
    elif middle.real < 0.3 * abs(radius):
        shape, level, is_convex, numbers = "sphere", middle.imag, radius > 0, {"radius": abs(radius)}
    else:
        shape, level, is_convex = "torus", middle.imag, radius > 0
        numbers = {"radius": middle.real, "tube_radius": abs(radius)}
        if sweep < 0.8:
            heading = around[chosen].mean()
            shape, axes = "arch", frame_round(z, axes[:, :2] @ [heading.real, heading.imag])
            numbers["start"] = ((points[chosen] - centre) @ axes[:, 0]).min()
    part = Part(shape, numbers, centre + level * z, axes, "union" if is_convex else "difference")
    return Surface(part, chosen, sweep) if max(numbers.values()) < 1.5 else None


def surfaces_among(
    target: MeshTarget, patches: Array, among: Array, tries: int, straight_only: bool = False
) -> Iterator[Surface]:
    """Among some of the target's points. Each try starts from a point that nothing found so far explains."""
    waiting = np.zeros(len(patches), bool)
    waiting[among] = True
    for attempt in range(tries):
        # The square root gives small patches, such as a narrow hole's, their turn.
        odds = waiting / np.sqrt(np.bincount(patches, waiting)[patches] + 1)
        if not odds.any():
            return
        seed = target.generator.choice(len(odds), p=odds / odds.sum())
        whole = among[patches[among] == patches[seed]]
        points, normals = target.points[whole[:_MOST]], target.normals[whole[:_MOST]]
        nearest = np.argsort(((points - target.points[seed]) ** 2).sum(axis=1))
        best, slack = None, max(0.5 * target.tolerance, 2 * target.noise)
        counts = sorted({len(nearest), min(len(nearest), (50, 200)[attempt % 2])}, reverse=True)
        for count, is_straight in product(counts, (True, False)[: 2 - straight_only]):
            found = _detected(points, normals, nearest[:count], is_straight, slack)
            if found and (not best or len(found.members) > 1.1 * len(best.members)):
                best = found
            if best and len(best.members) > 0.8 * len(points):
                break
        if best is None or len(best.members) > 0.8 * len(points):
            is_done = best or normals.var(axis=0).sum() < _FLAT
            waiting[whole if is_done else whole[nearest[:200]]] = False
        if best:
            waiting[whole[best.members]] = False
            yield best._replace(members=whole[best.members])
