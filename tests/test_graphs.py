import json
from copy import deepcopy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import FIXTURES, SAMPLES, match, rendered, tree

from pliant.engine.base.errors import NodeError, PliantError
from pliant.engine.graph.graph import Source
from pliant.engine.graph.json_format import from_json, read_graph, to_json, write_graph
from pliant.engine.graph.parameters import changed, parameters_of
from pliant.engine.graph.sockets import Kind
from pliant.engine.image.read import read_picture
from pliant.engine.pattern import presets
from pliant.engine.pattern.copies import CompiledPattern


@pytest.mark.parametrize("name", SAMPLES)
def test_a_saved_graph_comes_back_the_same(name, tmp_path):
    graph = tree(SAMPLES[name])
    write_graph(graph, tmp_path / "graph.json")
    loaded = read_graph(tmp_path / "graph.json")
    assert parameters_of(loaded) == parameters_of(graph)
    assert np.array_equal(rendered(loaded, 64), rendered(graph, 64))


def test_the_version_1_file_with_every_node_still_draws_the_same():
    picture = read_picture(FIXTURES / "every_node_v1.png")[..., :3]
    assert match(picture, rendered(read_graph(FIXTURES / "every_node_v1.json"), len(picture))) > 0.99


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_json_as_windows_saves_it(encoding, tmp_path):
    graph = tree(SAMPLES["open path"])
    text = json.dumps(to_json(graph), indent=2, ensure_ascii=False).replace("\n", "\r\n")
    (tmp_path / "é.json").write_bytes(text.encode(encoding))
    assert to_json(read_graph(tmp_path / "é.json")) == to_json(graph)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 99', "format version 99"),
        ('"type": "circle"', '"type": "blob"', "unknown node type 'blob'"),
        ('"radius": {"value": 0.3', '"radius": {"value": NaN', "radius: nan is not a number"),
        ('"radius": {"value": 0.3', '"radius": {"value": -1', "below the least"),
        ('"radius"', '"radios"', "unknown input 'radios'"),
        ('["Circle", "pattern"]', '["Gone", "pattern"]', "does not exist"),
        ('"#ffffff"', '"whitish"', "not a colour"),
        ('"name": "Place"', '"name": "Circle"', "two nodes are named"),
        ("}]}", "", "line 1"),
    ],
)
def test_a_bad_file_names_itself_and_the_cause(old, new, cause, tmp_path):
    text = json.dumps(to_json(tree(SAMPLES["circle"])))
    assert old in text
    (tmp_path / "bad.json").write_text(text.replace(old, new))
    with pytest.raises(PliantError, match=f"bad.json.*{cause}"):
        read_graph(tmp_path / "bad.json")


def places(value):
    for key, child in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        yield value, key
        yield from places(child)


@settings(max_examples=300)
@given(
    st.integers(0, 10**6),
    st.sampled_from([None, True, -1, 0, 1e9, 10**400, "", "x", "Grid", [], [1, 2], {}, {"link": 1}]),
)
def test_no_damaged_document_gives_anything_but_a_plain_error(choice, junk):
    document = to_json(tree(SAMPLES["varied"]))
    spots = list(places(document))
    holder, key = spots[choice % len(spots)]
    holder[key] = deepcopy(junk)
    try:
        assert np.isfinite(rendered(from_json(document), 16)).all()
    except PliantError as error:
        assert str(error)


def rewired(node, key, source):
    graph = tree(SAMPLES["stretched"])
    graph.nodes[node].links.pop(key, None)
    graph.nodes[node].links |= {key: source} if source else {}
    return graph


@pytest.mark.parametrize(
    ("graph", "node", "cause"),
    [
        (rewired("Hexagonal", "pattern", Source("Place", "pattern")), "Hexagonal", "cycle"),
        (rewired("Hexagonal", "pattern", None), "Hexagonal", "nothing is linked to Pattern"),
        (
            rewired("Transform", "scale", Source("Circle", "pattern")),
            "Transform",
            "takes a number, but 'Circle' gives a pattern",
        ),
    ],
)
def test_a_wiring_mistake_names_the_node(graph, node, cause):
    with pytest.raises(NodeError, match=cause) as refusal:
        CompiledPattern(graph)
    assert refusal.value.node == node


def test_a_muted_node_passes_its_input_through():
    graph = tree(SAMPLES["stretched"])
    graph.nodes["Transform"].muted = True
    assert np.array_equal(rendered(graph), rendered(changed(tree(SAMPLES["stretched"]), {"Transform.stretch": 1})))
    assert "Transform.stretch" not in [p.name for p in parameters_of(graph)]
    graph.nodes["Circle"].muted = True
    assert rendered(graph).min() == 1


def test_a_misspelt_parameter_gets_a_suggestion():
    with pytest.raises(PliantError, match="did you mean radius"):
        changed(presets.build("dots"), {"radios": 1})


@pytest.mark.parametrize("name", presets.descriptions())
def test_presets_free_their_colours_place_and_turn_and_nothing_unnamed(name):
    graph = presets.build(name)
    free = [p.name for p in parameters_of(graph) if p.is_free]
    assert {"x", "y", "rotation", "colour", "ground"} <= set(free)
    assert not any("." in name for name in free)
    assert len({node.location for node in graph.nodes.values()}) == len(graph.nodes)


def test_there_are_enough_presets_and_a_large_one():
    assert len(presets.descriptions()) >= 12
    assert sum(p.is_free and p.kind is not Kind.COLOUR for p in parameters_of(presets.build("tiles"))) >= 25
