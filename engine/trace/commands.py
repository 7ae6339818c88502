"""The trace command, from a picture file to a graph file."""

import time
from typing import Any

from ..base.files import FilePath, check_outputs
from ..commands import listed_parameters
from ..graph.json_format import write_graph
from ..image.colour import to_hex
from ..jobs.progress import Progress
from . import limits


def trace(
    target: FilePath, output: FilePath, compare: FilePath | None, seed: int, progress: Progress | None = None
) -> dict[str, Any]:
    from ..image.read import read_picture
    from ..image.write import write_png
    from .run import trace_picture

    began = time.perf_counter()
    check_outputs([(output, ".json"), (compare, ".png")], [target])
    traced = trace_picture(read_picture(target, limits.PICTURE_SIDE), str(target), seed=seed, progress=progress)
    if compare is not None:
        write_png(traced.comparison(), compare)
    write_graph(traced.graph, output)
    return {
        "output": str(output),
        "match": traced.match,
        "quality": traced.quality,
        "preset": traced.preset,
        "nodes": len(traced.graph.nodes),
        "lattice": traced.vectors.round(7).tolist(),
        "colours": [to_hex(colour) for colour in traced.colours.tolist()],
        "parameters": listed_parameters(traced.graph),
        "warnings": traced.warnings,
        "seconds": time.perf_counter() - began,
    }
