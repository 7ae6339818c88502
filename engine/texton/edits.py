"""Edits of a texture's primary textons, and joining several textures under a control map."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Array
from .options import Recipe
from .shapes import Shapes
from .texture import Texture

_EDITING = 100


def edited(texture: Texture, recipe: Recipe) -> Texture:
    primaries = texture.placed[texture.is_primary]
    luck = recipe.generator(_EDITING).random(len(primaries))
    if recipe.direction is not None:
        turns = -np.radians(recipe.direction) - texture.shapes.outlines().headings()[primaries["texton"]]
        # The shorter way round, so that light falls on a texton much as it did.
        turns = (turns + np.pi / 2) % np.pi - np.pi / 2
        primaries["matrix"] = np.stack([np.cos(turns), -np.sin(turns), np.sin(turns), np.cos(turns)], 1).reshape(
            -1, 2, 2
        )
    primaries["matrix"] *= 1 - recipe.shrink
    if recipe.tint is not None:
        tints = texture.looked_up(recipe.tint, primaries["place"])
        amount = tints[:, 3:] * recipe.tint_amount
        own = texture.shapes.base_colours[primaries["texton"]]
        # A gain keeps the details as shading. A dark texton would need so much that it gets a shift as well.
        gain = np.minimum(tints[:, :3] / np.maximum(own, 1e-3), 1.5)
        primaries["gain"], primaries["shift"] = 1 + amount * (gain - 1), amount * (tints[:, :3] - gain * own)
    chance = (1 - recipe.thin) * (1 if recipe.density is None else texture.levels(recipe.density, primaries["place"]))
    return texture.having(np.append(texture.placed[~texture.is_primary], primaries[luck < chance]))


def joined(textures: list[Texture], control: Array, generator: np.random.Generator) -> Texture:
    """Black is the first texture and white the last. A grey between two textures' levels mixes their textons."""
    first, parts, fields, shapes_so_far, categories_so_far = textures[0], [], [], 0, 0
    # One threshold for each small square, which all the textures share, so that exactly one of them fills it.
    thresholds = 0.02 + 0.96 * generator.random((*(-(-side // 12) for side in first.extent[::-1]), 1))

    def is_its_own(number: int, places: Array) -> Array:
        levels = first.levels(control, places) * (len(textures) - 1)
        return np.equal(np.floor(levels + first.looked_up(thresholds, places)[:, 0]), number)

    for number, texture in enumerate(textures):
        part = texture.placed[is_its_own(number, texture.placed["place"])]
        part["texton"] += shapes_so_far
        part["category"] += categories_so_far * (part["category"] >= 0)
        shapes_so_far += len(texture.shapes)
        categories_so_far += texture.placed["category"].max(initial=-1) + 1
        parts.append(part)
        places, colours = texture.field_everywhere()
        fields.append((places[is_its_own(number, places)], colours[is_its_own(number, places)]))
    shapes, placed = Shapes.joined([texture.shapes for texture in textures]), np.concatenate(parts)
    source = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    is_primary = placed["category"] >= 0
    primaries = placed[is_primary][~_collides(shapes, placed[is_primary], source[is_primary], first.period)]
    places, colours = map(np.concatenate, zip(*fields, strict=True))
    order = generator.permutation(len(places))
    placed = np.append(placed[~is_primary], primaries)
    return replace(
        first,
        shapes=shapes,
        placed=placed,
        field_places=places[order],
        field_colours=colours[order],
        is_clear=all(t.is_clear for t in textures),
    )


def _collides(shapes: Shapes, primaries: Array, source: Array, period: tuple[int, int]) -> Array:
    """The smaller of two primaries from different textures that would lie on one another."""
    radii, collides = shapes.outlines().mean_radii()[primaries["texton"]], np.zeros(len(primaries), bool)
    if len(primaries) > 1:
        tree = KDTree(primaries["place"], boxsize=period)
        gaps, near = tree.query(primaries["place"], range(2, min(len(primaries), 9) + 1))
        is_close = (gaps < 0.9 * (radii[near] + radii[:, None])) & (source[near] != source[:, None])
        collides = (is_close & (radii[near] >= radii[:, None])).any(axis=1)
    return collides
