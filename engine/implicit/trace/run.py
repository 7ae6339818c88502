"""One trace, from a mesh to a graph and a verdict."""

import numpy as np

from ...base.errors import PliantError
from ...graph.graph import Graph
from ...jobs.progress import Progress, SubProgress
from ..compiled import CompiledSolid
from ..fit.axes import align
from ..fit.descent import Descent
from ..fit.pose import Pose, posed
from ..fit.samples import Samples
from ..fit.target import MeshTarget
from ..fit.verdict import Verdict, judged
from ..task import without_collecting
from .search import Search
from .tree import graph_of

_POOR_ADVICE = "the trace is poor: raise Detail, or keep the mesh and edit it as a Mesh part"
_JOINT_SAMPLES = 9_000


def _refined(graph: Graph, samples: Samples, size: float) -> Graph:
    """All the numbers together, now that some are shared. Counts and profiles stay as the search left them."""
    descent = Descent(graph, CompiledSolid(graph), np.zeros(3))
    held = np.array([graph.nodes[own.node].type == "path_point" for own in descent.numbers] + [True] * 7)
    start = descent.candidate(descent.start, Pose(np.eye(3), np.zeros(3), 1 / size))[None]
    near = samples.only(samples.depths < 8 * samples.tolerance)
    near = near.only(slice(None, None, 1 + len(near.sides) // _JOINT_SAMPLES))
    both = np.vstack([start, descent.descended(start, near, [samples.tolerance], held, 3)])
    return descent.graph_at(both[descent.losses(both, samples).argmin()], size)


@without_collecting()
def trace_mesh(target: MeshTarget, detail: float, progress: Progress) -> tuple[Verdict, dict[str, object]]:
    """Also gives what the report says of the tree."""
    progress.advance(0.05, "Finding axes and symmetry")
    symmetry = align(target)
    model = Search(target, symmetry, detail, SubProgress(progress, 0.1, 0.85)).best()
    if model.is_empty:
        raise PliantError("the mesh is too thin all over to be traced; give it a thickness")
    progress.advance(0.85, "Refining all numbers")
    graph = _refined(graph_of(model.parts, target.size), model.samples, target.size)
    progress.advance(0.92, "Measuring the result")
    verdict = judged(posed(graph, Pose(target.axes, target.origin), target.size), target)
    verdict.warnings.extend([_POOR_ADVICE] * (verdict.quality == "poor"))
    primitives = sum(node.declaration.category == "Solids" for node in graph.nodes.values())
    return verdict, {"primitives": primitives, "nodes": len(verdict.graph.nodes), "symmetry": symmetry.facts()}
