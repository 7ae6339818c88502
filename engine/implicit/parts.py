"""A solid's graph as a list of parts, and the rewiring that adds, copies and removes one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ..base.errors import PliantError
from ..graph.builder import COLUMN_WIDTH, arrange, height_of
from ..graph.declaration import DECLARATIONS, GROUP, Declaration
from ..graph.graph import Graph, Node, Source, Value
from ..graph.sockets import Kind
from ..graph.wiring import live_links
from . import nodes  # noqa: F401 (declares them)
from .nodes.placement import POSITION

OPERATIONS = "union", "difference", "intersection"
# Drag may take a new length this many times the size that it was made for.
_REACH = 100


class Part(NamedTuple):
    """`join` is the node that joins it to what came before, by its input `key`. The first part has none."""

    node: str
    join: str = ""
    key: str = ""


def _solid_links(node: Node) -> list[str]:
    return [key for key, spec in node.inputs.items() if spec.kind is Kind.SOLID and key in node.links]


def _feeding(graph: Graph, name: str) -> list[str]:
    """The node, after all that it reads. Unlike `live_links`, this serves a tree with mistakes too."""
    found: dict[str, None] = {}
    pending, seen = [(name, False)], set()
    while pending:
        name, is_done = pending.pop()
        if is_done:
            found[name] = None
        elif name not in seen:
            seen.add(name)
            node = graph.nodes[name]
            keys = sorted(node.links, key=lambda key: (key != "first", key != "second", len(key), key))
            pending += [(name, True), *((node.links[key].node, False) for key in keys[::-1])]
    return list(found)


def _readers(graph: Graph) -> dict[str, tuple[str, str]]:
    """For each node that feeds the output, in order, the first node that reads it and by which input."""
    names, readers = _feeding(graph, graph.output()), dict[str, tuple[str, str]]()
    for name in names:
        for key, source in graph.nodes[name].links.items():
            readers.setdefault(source.node, (name, key))
    return {name: readers[name] for name in names[:-1]}


def is_shape(declaration: Declaration) -> bool:
    """A primitive, or a group that gives a solid and takes none."""
    takes_solid = any(spec.kind is Kind.SOLID for spec in declaration.inputs.values())
    is_source = declaration.type == GROUP and Kind.SOLID in declaration.outputs.values() and not takes_solid
    return is_source or declaration.category == "Solids"


def parts_in(graph: Graph) -> list[Part]:
    """The primitives, and the modifiers and repeats among them, in the order in which they act."""
    readers, parts = _readers(graph), []
    for name in readers:
        declaration = graph.nodes[name].declaration
        if is_shape(declaration):
            join, key = readers[name]
            for _ in readers:
                if key not in ("first", "solid") or join not in readers:
                    break
                join, key = readers[join]
            parts.append(Part(name, join, key) if graph.nodes[join].declaration.category == "Combine" else Part(name))
        elif declaration.trees == ("solid",) and declaration.category != "Combine":
            parts.append(Part(name))
    return parts


def _named(graph: Graph, stem: str) -> str:
    stem = stem[:56].rstrip("0123456789 ") if stem in graph.nodes else stem[:60]
    return next(
        name for name in (stem, *(f"{stem} {n + 2}" for n in range(len(graph.nodes)))) if name not in graph.nodes
    )


def sized_node(node_type: str, size: float, /, **given: Any) -> Node:
    """With its lengths and their ranges made for a part of this size, where the declaration's suit one of size 1."""
    declaration = DECLARATIONS[node_type]
    node = Node(node_type, settings={key: given.pop(key) for key in declaration.settings if key in given})
    for key, spec in declaration.inputs.items():
        own = Value.default(spec)
        if spec.kind is Kind.LENGTH:
            low = -_REACH * size if spec.low < 0 else 0.0
            is_position = key in POSITION and declaration.category == "Solids"
            own = Value(spec.default * size, low, _REACH * size, spec.locked and not is_position)
        if spec.kind.has_value:
            node.values[key] = replace(own, value=spec.checked(given.get(key, own.value)))
    return node


def _put(graph: Graph, stem: str, node: Node, near: tuple[float, float]) -> str:
    """At that place, or else in the first gap below it."""
    x, top = near
    column = [own for own in graph.nodes.values() if own.location and abs(own.location[0] - x) < 0.8 * COLUMN_WIDTH]
    for own in sorted(column, key=lambda own: -(own.location or near)[1]):
        y = (own.location or near)[1]
        top = y - height_of(own) if y - height_of(own) < top and top - height_of(node) < y else top
    name = _named(graph, stem)
    graph.nodes[name], node.location = node, (x, top)
    return name


def _given_by(graph: Graph, name: str) -> Source:
    """A group names its own outputs."""
    outputs = graph.nodes[name].declaration.outputs
    return Source(name, next((key for key, kind in outputs.items() if kind is Kind.SOLID), "solid"))


def _insert_after(graph: Graph, before: str, node: Node, key: str, name: str = "") -> str:
    """All that read `before` read the new node instead, and move one column along."""
    arrange(graph)
    x, y = graph.nodes[before].location or (0, 0)
    for own in graph.nodes.values():
        if own.location and own.location[0] > x + COLUMN_WIDTH / 2:
            own.location = own.location[0] + COLUMN_WIDTH, own.location[1]
    name = _put(graph, name or node.declaration.label, node, (x + COLUMN_WIDTH, y))
    _redirect(graph, _given_by(graph, before), Source(name, "solid"))
    node.links[key] = _given_by(graph, before)
    return name


def _redirect(graph: Graph, old: Source, new: Source) -> None:
    for node in graph.nodes.values():
        node.links = {key: new if source == old else source for key, source in node.links.items()}


def _last(graph: Graph) -> str:
    if not (source := graph.nodes[graph.output()].links.get("solid")):
        raise PliantError("nothing is linked to the tree's Output")
    return source.node


def _join(graph: Graph, before: str, part: Node, stem: str, join: Node) -> str:
    _insert_after(graph, before, join, "first")
    name = _put(graph, stem, part, graph.nodes[before].location or (0, 0))
    join.links["second"] = _given_by(graph, name)
    return name


def solid_of(part: Node) -> Graph:
    name = part.declaration.label
    return Graph({name: part, "Output": Node("solid_output", links={"solid": Source(name, "solid")})}, "solid")


def add_part(graph: Graph, part: Node, join: Node) -> str:
    """Joins a primitive to the whole solid, and gives its name. This and the functions below change the graph."""
    return _join(graph, _last(graph), part, part.declaration.label, join)


def add_modifier(graph: Graph, modifier: Node, part: str = "", name: str = "") -> str:
    """To one part, after its own modifiers, or to the whole solid."""
    return _insert_after(graph, _own_chain(graph, part)[-1] if part else _last(graph), modifier, "solid", name)


def _without_finishes(pattern: Graph) -> Graph:
    """They shape a material's relief, and have no place in a solid's tree."""
    pattern = pattern.copy()
    for name in [name for name, node in pattern.nodes.items() if node.type == "finish"]:
        given = pattern.nodes.pop(name).links.get("pattern")
        for node in pattern.nodes.values():
            links = {key: given if link.node == name else link for key, link in node.links.items()}
            node.links = {key: link for key, link in links.items() if link}
    return pattern


def add_pattern(graph: Graph, emboss: str, pattern: Graph) -> dict[str, str]:
    """Copies a pattern's nodes in, below the others, and links them to an Emboss node. Gives their new names."""
    pattern = _without_finishes(pattern)
    arrange(pattern)
    if not (source := live_links(pattern)[pattern.output()].get("pattern")):
        raise PliantError("the pattern has no shapes")
    x, y = pattern.nodes[source.node].location or (0, 0)
    left = (graph.nodes[emboss].location or (0, 0))[0] - COLUMN_WIDTH
    top = min(node.location[1] - height_of(node) for node in graph.nodes.values() if node.location)
    names: dict[str, str] = {}
    for old in _feeding(pattern, source.node):
        node = pattern.nodes[old]
        names[old] = _named(graph, f"pattern {old}" if node.declaration.names_parameter else old)
        own_x, own_y = node.location or (x, y)
        links = {key: link._replace(node=names[link.node]) for key, link in node.links.items()}
        graph.nodes[names[old]] = replace(node, links=links, location=(own_x - x + left, own_y - y + top))
    graph.nodes[emboss].links["pattern"] = source._replace(node=names[source.node])
    return names


def _own_chain(graph: Graph, part: str) -> list[str]:
    """The part, and the nodes that act on it alone."""
    readers, chain = _readers(graph), [part]
    if part not in readers:
        raise PliantError(f"'{part}' is not a part of the solid")
    while readers[chain[-1]][1] == "solid" and readers[chain[-1]][0] in readers:
        chain.append(readers[chain[-1]][0])
    return chain


def _like(join: Node, operation: str) -> Node:
    """Another boolean with the same blend."""
    links = {key: source for key, source in join.links.items() if key == "radius"}
    return Node(f"solid_{operation}", dict(join.values), links, dict(join.settings))


def duplicate(graph: Graph, part: str) -> str:
    """With its own modifiers, and joined as it is. Gives the copy's name."""
    chain = _own_chain(graph, part)
    reader, key = _readers(graph)[chain[-1]]
    beside, copies = graph.nodes[reader], [graph.copy().nodes[name] for name in chain]
    if beside.declaration.several and (key != "first" or beside.type == "solid_union"):
        before, join = reader, _like(beside, beside.type.removeprefix("solid_"))
    else:
        before, join = chain[-1], Node("solid_union")
    names = [_join(graph, before, copies[-1], chain[-1], join)]
    for old, copy, reading in zip(chain[-2::-1], copies[-2::-1], copies[:0:-1], strict=True):
        x, y = reading.location or (0, 0)
        names.append(_put(graph, old, copy, (x - COLUMN_WIDTH, y)))
        reading.links["solid"] = _given_by(graph, names[-1])
    return names[-1]


def _unlink(graph: Graph, name: str, key: str) -> None:
    """The later inputs move up. A join that is left with one is passed by."""
    join = graph.nodes[name]
    keys = _solid_links(join)
    sources = [join.links.pop(own) for own in keys]
    del sources[keys.index(key)]
    join.links |= zip(keys, sources, strict=False)
    if len(sources) == 1:
        _redirect(graph, _given_by(graph, name), sources[0])


def remove(graph: Graph, part: str) -> None:
    """A primitive goes with the nodes that only it used. A modifier is passed by."""
    before = list(_readers(graph))
    if "solid" in graph.nodes[part].links:
        _redirect(graph, _given_by(graph, part), graph.nodes[part].links["solid"])
    while part in (readers := _readers(graph)):
        reader, key = readers[_own_chain(graph, part)[-1]]
        if len(_solid_links(graph.nodes[reader])) < 2:
            raise PliantError("this is the solid's only part; delete the object instead")
        _unlink(graph, reader, key)
    gone = set(before) - set(readers)
    # What the user's loose nodes still read stays.
    loose = [name for name in graph.nodes if name not in before and name != graph.output()]
    for name in gone.difference(*(_feeding(graph, name) for name in loose)) | {part}:
        del graph.nodes[name]
    for node in graph.nodes.values():
        node.links = {key: source for key, source in node.links.items() if source.node in graph.nodes}


def set_operation(graph: Graph, part: str, operation: str) -> None:
    """A part that shares its join with others gets one of its own, after that."""
    found = next((own for own in parts_in(graph) if own.node == part and own.join), None)
    if found is None or not (old := graph.nodes[found.join]).declaration.several:
        raise PliantError(f"'{part}' is not joined to anything before it")
    new = _like(old, operation)
    if new.type == old.type:
        return
    if len(_solid_links(old)) > 2:
        source = old.links[found.key]
        _unlink(graph, found.join, found.key)
        _insert_after(graph, found.join, new, "first")
        new.links["second"] = source
        return
    given = _given_by(graph, found.join)
    del graph.nodes[found.join]
    name = _named(graph, new.declaration.label) if found.join.startswith(old.declaration.label) else found.join
    _redirect(graph, given, Source(name, "solid"))
    graph.nodes[name] = replace(old, type=new.type)


# The lengths that each of a primitive's own axes stretches. Any other primitive is resized evenly.
_ROUND: Mapping[str, tuple[int, ...]] = {"radius": (0, 1), "top_radius": (0, 1), "height": (2,), "length": (2,)}
_AXES: Mapping[str, Mapping[str, tuple[int, ...]]] = {
    "box": {"width": (0,), "depth": (1,), "height": (2,)},
    "ellipsoid": {"radius_x": (0,), "radius_y": (1,), "radius_z": (2,)},
    "torus": {"radius": (0, 1), "tube_radius": (2,)},
    "extrude": {"height": (2,)},
    "emboss": {"size": (0, 1, 2)},
    "mesh_operand": {"scale": (0, 1, 2)},
    "sphere": {"radius": (0, 1, 2)},
    "tube": {"radius": (0, 1, 2)},
    **dict.fromkeys(("cylinder", "cone", "capsule", "prism"), _ROUND),
}


def size_factors(node_type: str, factors: tuple[float, ...]) -> dict[str, float]:
    """By how much each input grows when the part is scaled along its own axes. Rounding follows an even scaling."""
    inputs = DECLARATIONS[node_type].inputs
    axes = {key: own for key, own in _AXES.get(node_type, {}).items() if key in inputs}
    found = {key: max((abs(factors[axis]) for axis in own), key=lambda f: abs(f - 1)) for key, own in axes.items()}
    return found | ({"rounding": abs(factors[0])} if "rounding" in inputs and len(set(factors)) == 1 else {})
