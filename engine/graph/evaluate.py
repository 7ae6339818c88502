"""Running a graph: each node's function is called once, on symbolic numbers."""

from collections.abc import Collection
from typing import Any

from ..base.errors import NodeError, PliantError
from ..expr.core import as_expr
from .declaration import NOTHING, Evaluation, evaluating
from .graph import Graph
from .parameters import Parameter, parameters_of
from .sockets import Kind, Tint
from .wiring import live_links


def evaluate(graph: Graph, trust_scripts: bool = False, symbolic: Collection[Parameter] | None = None) -> Any:
    """What the Output node makes. If `symbolic` is given, the other parameters are folded in as constants."""
    own_values = {}
    folded = {(name, key) for name, node in graph.nodes.items() for key in node.folded}
    for parameter in parameters_of(graph):
        is_symbolic = (parameter.node, parameter.key) not in folded if symbolic is None else parameter in symbolic
        parts = parameter.symbols if is_symbolic else list(map(as_expr, parameter.numbers))
        own_values[parameter.node, parameter.key] = Tint(*parts) if parameter.kind is Kind.COLOUR else parts[0]

    results: dict[tuple[str, str], Any] = {}
    result = None
    for name, links in live_links(graph).items():
        node = graph.nodes[name]
        arguments = {
            key: results[links[key]] if key in links else own_values.get((name, key), NOTHING.get(spec.kind))
            for key, spec in node.inputs.items()
        }
        previous = evaluating.set(Evaluation(name, trust_scripts))
        try:
            result = node.declaration(**arguments, **node.all_settings)
        except (PliantError, OverflowError) as error:
            raise NodeError(name, str(error)) from None
        finally:
            evaluating.reset(previous)
        outputs = node.declaration.outputs
        results |= zip(((name, key) for key in outputs), result if len(outputs) > 1 else [result], strict=False)
    return result
