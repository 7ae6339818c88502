"""The kinds of tree, and what differs between them. Importing this declares every node."""

from typing import Any

from ..base.errors import PliantError
from ..implicit import presets as solid_presets
from ..pattern import presets as pattern_presets
from .graph import Graph

_PRESETS = {"pattern": pattern_presets, "solid": solid_presets}


def preset_descriptions(kind: str) -> dict[str, str]:
    return dict(_PRESETS[kind].descriptions())


def preset_kinds() -> dict[str, str]:
    return {name: kind for kind in _PRESETS for name in preset_descriptions(kind)}


def preset(name: str) -> Graph:
    if name not in (kinds := preset_kinds()):
        raise PliantError(f"no preset is named '{name}'; there are {', '.join(kinds)}")
    graph: Graph = _PRESETS[kinds[name]].build(name)
    return graph


def compiled(graph: Graph, trust_scripts: bool) -> Any:
    """A CompiledPattern or a CompiledSolid."""
    if graph.kind == "solid":
        from ..implicit.compiled import CompiledSolid

        return CompiledSolid(graph, trust_scripts)
    from ..pattern.copies import CompiledPattern

    return CompiledPattern(graph, trust_scripts)


def replayer(kind: str) -> Any:
    """The function from a graph, its compiled form and a stroke to the outcome and each event's time."""
    if kind == "solid":
        from ..implicit.drag import stroke as on_solids

        return on_solids.replay
    from ..pattern.drag import stroke as on_patterns

    return on_patterns.replay
