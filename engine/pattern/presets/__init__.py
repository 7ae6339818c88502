"""Ready-made patterns. Each is an ordinary tree that names its meaningful numbers and locks the rest."""

from ...base.errors import PliantError
from ...graph.builder import Builder, arrange
from ...graph.graph import Graph, Source
from .. import nodes  # noqa: F401 (declares them)
from . import basic, designs  # noqa: F401 (declares them)
from .recipes import RECIPES


def descriptions() -> dict[str, str]:
    return {name: recipe.__doc__ or "" for name, (recipe, *_) in RECIPES.items()}


def build(name: str) -> Graph:
    if name not in RECIPES:
        raise PliantError(f"no preset is named '{name}'; there are {', '.join(RECIPES)}")
    (recipe, ground, surface), tree = RECIPES[name], Builder()
    pattern = _finished(tree, recipe(tree), **surface)
    # The rosette has a centre to keep in the picture; a repeat only needs room to slide by a period.
    low, high = (0, 1) if name == "rosette" else (-0.5, 1.5)
    placed = tree.add(
        "transform",
        pattern=pattern,
        x=tree.number("x", 0.5, low, high),
        y=tree.number("y", 0.5, low, high),
        rotation=tree.angle("rotation"),
    )
    tree.add("output", pattern=placed, background=tree.colour("ground", ground))
    arrange(tree.graph)
    return tree.graph


def _finished(tree: Builder, pattern: Source, ground_roughness: float | None = None, **finish: float | str) -> Source:
    finished = tree.add("finish", pattern=pattern, **finish)
    if ground_roughness is None:
        return finished
    return tree.add("finish", "Ground Finish", pattern=finished, part="ground", height=0, roughness=ground_roughness)
