import numpy as np
import pytest
from support import rendered, tree

from pliant.engine.base.errors import NodeError, PliantError
from pliant.engine.graph.json_format import from_json, to_json
from pliant.engine.graph.parameters import parameters_of
from pliant.engine.pattern.copies import CompiledPattern


def scripted(source):
    return tree(lambda add: add("script", source=source))


def test_a_script_draws_what_the_same_nodes_draw():
    source = "def pattern(r=0.04, ink='#aa2200', n=3):\n    return grid(circle(r, fill=ink), 3 * r, 0.2, columns=n)"
    wired = tree(
        lambda add: add(
            "grid", pattern=add("circle", radius=0.04, fill="#aa2200"), spacing_x=0.12, spacing_y=0.2, columns=3
        )
    )
    assert np.abs(rendered(scripted(source)) - rendered(wired)).max() < 0.07
    assert [(p.name, p.kind) for p in parameters_of(scripted(source))][:3] == [
        ("Script.r", "number"),
        ("Script.ink", "colour"),
        ("Script.n", "count"),
    ]


def test_nothing_runs_without_trust(tmp_path):
    marker = tmp_path / "ran"
    graph = from_json(
        to_json(scripted(f"open({str(marker)!r}, 'w').close()\ndef pattern(r=0.1):\n    return circle(r)"))
    )
    with pytest.raises(NodeError, match="not trusted"):
        CompiledPattern(graph)
    assert not marker.exists()
    CompiledPattern(graph, trust_scripts=True)
    assert marker.exists()


def test_defaults_are_read_but_never_evaluated(tmp_path):
    with pytest.raises(PliantError, match="plain default"):
        scripted(f"def pattern(r=open({str(tmp_path / 'ran')!r}, 'w')):\n    pass")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("def pattern(:", "line 1"),
        ("x = 1", "function named pattern"),
        ("def pattern(r=0.1):\n    if r > 1:\n        pass", "line 2.*select"),
        ("def pattern():\n    return circle(radios=1)", "line 2.*no input 'radios'"),
        ("def pattern():\n    raise SystemExit", "line 2: SystemExit"),
        ("def pattern():\n    return 3", "must return a pattern"),
    ],
)
def test_a_scripts_mistake_names_its_line(source, cause):
    with pytest.raises(PliantError, match=cause):
        rendered(scripted(source))
