"""Groups as functions: in drawing, in Fit and Drag, and in graph files."""

import json

import numpy as np
import pytest
from support import match, rendered

from pliant.engine.base.errors import PliantError
from pliant.engine.graph import kinds
from pliant.engine.graph.graph import Source
from pliant.engine.graph.json_format import from_json, to_json
from pliant.engine.graph.parameters import changed, parameters_of
from pliant.engine.graph.preview import picture_of_node
from pliant.engine.pattern.fit.run import fit_pattern


def node(name, kind, **inputs):
    extras = {key: inputs.pop(key) for key in ("group", "settings") if key in inputs}
    given = {key: {"link": list(own)} if isinstance(own, tuple) else own for key, own in inputs.items()}
    return {"name": name, "type": kind, "inputs": given, **extras}


def locked(**values):
    return {key: {"value": value, "locked": True} for key, value in values.items()}


def group(name, *nodes):
    inputs = [{"name": "Size", "kind": "length", "value": 0.05, "min": 0.02, "max": 0.1}]
    ends = node("In", "group_input"), node("Out", "group_output", Shape=(nodes[-1]["name"], "pattern"))
    return {"name": name, "inputs": inputs, "outputs": [{"name": "Shape", "kind": "pattern"}], "nodes": [*nodes, *ends]}


def document(*nodes, groups=()):
    output = node("Output", "output", pattern=(nodes[-1]["name"], "pattern"), background="#ffffff")
    return {
        "format": "pliant-graph",
        "version": 1,
        "kind": "pattern",
        "nodes": [*nodes, output],
        "groups": list(groups),
    }


def two_grids(large, small):
    still = locked(spacing_x=0.25, spacing_y=0.25, row_shift=0, shear=0)
    moved = node("Moved", "transform", pattern=small, **locked(x=0.125, y=0.125, rotation=0, scale=1, stretch=1))
    both = node("Both", "on_top", below=large, above=("Moved", "pattern"))
    return moved, both, node("Grid", "grid", pattern=("Both", "pattern"), **still)


def grouped():
    dot = group("Dot", node("Circle", "circle", radius=("In", "Size"), fill="#aa2200", **locked(stroke_width=0)))
    wrapper = group(
        "Wrapper",
        node("Inner", "group", group="Dot", Size=("In", "Size")),
        node("Same", "on_top", below=("Inner", "Shape")),
    )
    uses = node("A", "group", group="Dot", Size=0.07), node("B", "group", group="Wrapper", Size=0.03)
    return document(*uses, *two_grids(("A", "Shape"), ("B", "Shape")), groups=[wrapper, dot])


def plain(large=0.07, small=0.03, fill="#aa2200"):
    dots = (node(name, "circle", radius=radius, fill=fill) for name, radius in (("A", large), ("B", small)))
    return from_json(document(*dots, *two_grids(("A", "pattern"), ("B", "pattern"))))


def test_shared_and_nested_groups_draw_as_their_nodes_would():
    assert np.array_equal(rendered(from_json(grouped())), rendered(plain()))


def test_a_file_keeps_its_groups():
    saved = to_json(from_json(grouped()))
    assert [own["name"] for own in saved["groups"]] == ["Dot", "Wrapper"]
    assert to_json(from_json(json.loads(json.dumps(saved)))) == saved


def test_a_number_inside_a_group_is_one_parameter_for_all_its_uses():
    graph = from_json(grouped())
    assert [p.name for p in parameters_of(graph)].count("Dot/Circle.fill") == 1
    assert np.array_equal(rendered(changed(graph, {"Dot/Circle.fill": "#0000ff"})), rendered(plain(fill="#0000ff")))
    assert np.array_equal(rendered(graph), rendered(plain()))


def test_fit_finds_a_groups_inputs_and_its_inner_colour():
    fitted = fit_pattern(from_json(grouped()), rendered(plain(0.05, 0.08, "#204080")))
    assert [fitted.values[name] for name in ("A.Size", "B.Size")] == pytest.approx([0.05, 0.08], abs=1e-3)
    assert match(rendered(plain(0.05, 0.08, "#204080")), rendered(fitted.graph)) > 0.98


def calling(name, other, times=1):
    calls = [node(f"Call {i}", "group", group=other) for i in range(times)]
    return group(name, *calls, node("All", "on_top", **{f"more_{i + 1}": (f"Call {i}", "Shape") for i in range(times)}))


@pytest.mark.parametrize(
    ("groups", "cause"),
    [
        ([calling("G0", "G0")], "'G0' contains itself"),
        ([calling("G0", "G1"), calling("G1", "G0")], "contains itself"),
        ([calling("G0", "Lost")], "no group is named 'Lost'"),
        ([group("G0", node("C", "circle"))] * 2, "two groups are named"),
        ([group("G0", node("C", "grid"))], "in the group 'G0'.*nothing is linked"),
        (
            [*(calling(f"G{i}", f"G{i + 1}", 2) for i in range(40)), group("G40", node("C", "on_top"))],
            "over 20,000 nodes",
        ),
    ],
)
def test_a_bad_group_is_refused(groups, cause):
    with pytest.raises(PliantError, match=cause):
        rendered(
            from_json(
                document(node("Use", "group", group="G0"), node("T", "on_top", below=("Use", "Shape")), groups=groups)
            )
        )


def test_a_preview_frames_a_shape_even_inside_a_group():
    graph = from_json(grouped())
    for own, source in ((graph, Source("A", "Shape")), (graph.within("Dot"), Source("Circle", "pattern"))):
        assert (picture_of_node(own, source, 64)[..., 1] < 0.5).mean() == pytest.approx(
            np.pi / (2 * 1.16) ** 2, abs=0.02
        )


def test_a_solids_preview_shows_its_outline():
    graph = kinds.preset("csg")
    name = next(name for name, own in graph.nodes.items() if own.type == "sphere")
    is_solid = picture_of_node(graph, Source(name, "solid"), 64)[..., 0] != 0.2
    assert is_solid.mean() == pytest.approx(np.pi / 12, abs=0.03)
