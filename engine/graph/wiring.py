"""Which nodes feed the output, through muted ones, and whether their links make sense."""

from ..base import limits
from ..base.errors import NodeError, PliantError, TreeError
from .declaration import label_of
from .graph import Graph, Source
from .sockets import Input


def live_links(graph: Graph) -> dict[str, dict[str, Source]]:
    """The links of each node that feeds the output. Every node comes after those it reads."""
    if len(graph.nodes) > limits.NODES:
        raise TreeError(f"the tree has {len(graph.nodes):,} nodes; the limit is {limits.NODES:,}")
    done: dict[str, dict[str, Source]] = {}
    open_nodes: dict[str, dict[str, Source]] = {}
    pending = [graph.output()]
    while pending:
        name = pending[-1]
        if name in done or name in open_nodes:
            done.setdefault(pending.pop(), open_nodes.pop(name, {}))
            continue
        links = open_nodes[name] = _links_of(graph, name)
        for source in reversed(links.values()):
            if source.node in open_nodes:
                raise NodeError(name, f"its link from '{source.node}' closes a cycle")
            pending.append(source.node)
    return done


def live_links_in(graph: Graph, group: str) -> dict[str, dict[str, Source]]:
    """Of a group's graph, or with no name of a whole tree."""
    try:
        return live_links(graph)
    except TreeError as error:
        raise TreeError(f"in the group '{group}': {error}") if group else error from None


def _links_of(graph: Graph, name: str) -> dict[str, Source]:
    node = graph.nodes[name]
    try:
        inputs = node.inputs
    except PliantError as error:
        raise NodeError(name, str(error)) from None
    links = {}
    for key, spec in inputs.items():
        if key not in node.links:
            if not spec.kind.has_value and not spec.optional:
                raise NodeError(name, f"nothing is linked to {label_of(key)}")
        elif source := _past_muted(graph, name, key, spec):
            links[key] = source
    return links


def _past_muted(graph: Graph, name: str, key: str, spec: Input) -> Source | None:
    """A muted node hands on its first linked input of the same kind, if it has one."""
    source = graph.nodes[name].links[key]
    for _ in graph.nodes:
        upstream = graph.nodes[source.node]
        given = upstream.declaration.outputs[source.output]
        if given.wire is not spec.kind.wire:
            raise NodeError(name, f"{label_of(key)} takes a {spec.kind.wire}, but '{source.node}' gives a {given}")
        if not upstream.muted:
            return source
        alike = [k for k, other in upstream.inputs.items() if k in upstream.links and other.kind.wire is given.wire]
        if not alike:
            return None
        name, key, source = source.node, alike[0], upstream.links[alike[0]]
    raise NodeError(name, "its links close a cycle")
