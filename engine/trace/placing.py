"""Lays a traced tree out for the node editor."""

from ..graph.builder import arrange
from ..graph.graph import Graph


def laid_out(graph: Graph) -> Graph:
    for node in graph.nodes.values():
        node.location = None
    arrange(graph)
    return graph
