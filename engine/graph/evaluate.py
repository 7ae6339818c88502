"""Running a graph: each node's function is called once, on symbolic numbers."""

from collections.abc import Collection
from typing import Any

from ..base import limits
from ..base.errors import NodeError, PliantError, TreeError
from ..expr.core import as_expr
from .declaration import GROUP, GROUP_INPUT, NOTHING, Evaluation, evaluating
from .graph import Graph
from .parameters import Parameter, parameters_of
from .sockets import Kind, Tint
from .wiring import live_links


def evaluate(graph: Graph, trust_scripts: bool = False, symbolic: Collection[Parameter] | None = None) -> Any:
    """What the Output node makes. If `symbolic` is given, the other parameters are folded in as constants."""
    graph.groups()  # It refuses one that contains itself.
    own_values = {}
    for parameter in parameters_of(graph):
        is_symbolic = parameter.key not in parameter.owner(graph).folded if symbolic is None else parameter in symbolic
        parts = parameter.symbols if is_symbolic else list(map(as_expr, parameter.numbers))
        value = Tint(*parts) if parameter.kind is Kind.COLOUR else parts[0]
        own_values[parameter.group, parameter.node, parameter.key] = value
    budget = iter(range(limits.EVALUATED_NODES))

    def run(graph: Graph, group: str, path: tuple[str, ...], given: dict[str, Any]) -> Any:
        results: dict[tuple[str, str], Any] = {}
        for name, links in live_links(graph).items():
            if next(budget, None) is None:
                raise TreeError(f"with its groups opened, the tree has over {limits.EVALUATED_NODES:,} nodes")
            node, outputs = graph.nodes[name], graph.nodes[name].declaration.outputs
            arguments = {
                key: results[links[key]] if key in links else own_values.get((group, name, key), NOTHING.get(spec.kind))
                for key, spec in node.inputs.items()
            }
            previous = evaluating.set(Evaluation("/".join((*path, name)), trust_scripts))
            try:
                result = node.declaration(**arguments, **node.all_settings)
                if node.type == GROUP and node.group:
                    result = run(node.group.graph, node.group.name, (*path, name), result)
            except (PliantError, OverflowError) as error:
                raise NodeError(name, str(error)) from None
            finally:
                evaluating.reset(previous)
            if node.type in (GROUP, GROUP_INPUT):
                results |= {(name, key): (result or given)[key] for key in outputs}
            else:
                results |= zip(((name, key) for key in outputs), result if len(outputs) > 1 else [result], strict=False)
        return result

    return run(graph, "", (), {})
