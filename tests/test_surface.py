"""The public surface.

fixtures/released.json lists every released name: add to it, but never change or remove. fixtures/surface_v1.json holds
the defaults, ranges and enums of 0.2.0, as surface.py described them there.
"""

import inspect
import json
import re
import subprocess
import sys
from dataclasses import MISSING

import pytest
import surface
from support import FIXTURES, ROOT

import pliant
from pliant.cli import main
from pliant.engine.batch.task import TASKS

RELEASED, PINNED = (json.loads((FIXTURES / name).read_text()) for name in ("released.json", "surface_v1.json"))
# No call ever saw these, since the panel supplies an argument that is not given.
UNUSED_DEFAULTS = {("synthesize", "size"), ("synthesize", "tile")}


@pytest.fixture(scope="module")
def present():
    pytest.importorskip("bpy")
    return json.loads(subprocess.check_output([sys.executable, surface.__file__], text=True).splitlines()[-1])


@pytest.mark.parametrize("part", RELEASED)
def test_what_was_released_is_still_there(present, part):
    assert set(present[part]) == set(RELEASED[part])
    for name, names in RELEASED[part].items():
        own = list(present[part][name])
        assert own[: len(names.split())] == names.split() if part == "functions" else set(names.split()) <= set(own)


def test_arguments_and_flags_keep_their_defaults(present):
    for name, arguments in PINNED["functions"].items():
        assert arguments.items() <= present["functions"][name].items()
    for name, flags in PINNED["flags"].items():
        for flag, old in flags.items():
            new = present["flags"][name][flag]
            assert new | {"default": new["default"] or None} == old | {"default": old["default"] or None}, (name, flag)


@pytest.mark.parametrize("part", ["operators", "settings"])
def test_properties_keep_their_types_defaults_ranges_and_enums(present, part):
    for name, properties in PINNED[part].items():
        for key, old in properties.items():
            new = present[part][name][key]
            assert new["type"] == old["type"], (name, key)
            assert new.get("default") == old.get("default") or (name, key) in UNUSED_DEFAULTS, (name, key)
            assert new.get("items", [])[: len(old.get("items", []))] == old.get("items", []), (name, key)
            (low, high), (old_low, old_high) = new.get("range", (0, 0)), old.get("range", (0, 0))
            assert low <= old_low and old_high <= high, (name, key)


def test_the_socket_types_that_files_hold_are_still_there():
    pytest.importorskip("bpy")
    from pliant.node_tree import sockets

    assert set((FIXTURES / "socket_types.txt").read_text().split()) <= set(sockets.CLASSES)


def test_every_command_is_also_a_function_and_an_operator():
    commands = {name.replace("-", "_") for name in RELEASED["flags"]}
    assert commands == set(RELEASED["functions"]) - {"register", "unregister"} == set(TASKS)
    assert commands <= set(RELEASED["operators"])


@pytest.mark.parametrize("name", sorted(set(TASKS) - {"presets"}))
def test_each_signature_is_its_declaration(name):
    parameters = inspect.signature(getattr(pliant, name)).parameters
    declared = TASKS[name].options.declared()
    assert {key: MISSING if p.default is p.empty else p.default for key, p in parameters.items()} == {
        key: option.default for key, option in declared.items()
    }
    plain = [key for key, p in parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
    assert plain == [key for key, option in declared.items() if option.default is MISSING]


def _required(task, folder):
    declared = task.options.declared().items()
    return {key: str(folder / f"a{(o.endings or '.in').split()[0]}") for key, o in declared if o.default is MISSING}


@pytest.mark.parametrize("name", TASKS)
def test_a_wrong_type_names_its_field(name, tmp_path):
    task = TASKS[name]
    for key, option in task.options.declared().items():
        wrong = (
            [{"x": [1]}] * 2 if option.kind in ("several", "custom") else "false" if option.kind == "switch" else [[]]
        )
        with pytest.raises(pliant.PliantError, match=f"^{key}"):
            task.call(_required(task, tmp_path) | {key: wrong})


def test_every_task_takes_the_same_seeds(tmp_path):
    for task in (task for task in TASKS.values() if "seed" in task.options.declared()):
        assert task.options.declared()["seed"].checked("seed", -1) == 2**64 - 1
    pliant.render("preset:dots", tmp_path / "a.png", size=(96, 96))
    assert pliant.expand(tmp_path / "a.png", tmp_path / "b.png", size=(128, 128), seed=-1)["method"] == "lattice"


def test_a_batch_reads_a_size_in_quotes(tmp_path):
    job = {"command": "render", "graph": "preset:dots", "output": "a.png", "size": "30x20"}
    (tmp_path / "jobs.jsonl").write_text(json.dumps(job))
    assert pliant.batch(tmp_path / "jobs.jsonl")["jobs"][0]["report"]["size"] == [30, 20]


@pytest.mark.parametrize("task", TASKS.values(), ids=TASKS)
def test_help_lists_every_option(task, capsys):
    assert main([task.command, "--help"]) == 0
    printed = "".join(capsys.readouterr().out.split())
    assert all("".join(option.description[1:].split()) in printed for option in task.options.declared().values())


def test_an_option_is_named_in_at_most_four_source_files():
    """Of those whose names are not also everyday words of the engine."""
    sources = [
        ROOT / "__init__.py",
        *(p for top in ("cli", "engine", "node_tree", "operators", "panels") for p in (ROOT / top).rglob("*.py")),
    ]
    names = [set(re.findall(r"\w+", path.read_text(encoding="utf-8"))) for path in sources]
    own = {key for task in TASKS.values() for key in task.options.declared() if "_" in key} - {"trust_scripts"}
    counts = {key: sum(key in found for found in names) for key in own | {"betas", "momentum", "resume"}}
    assert {key: count for key, count in counts.items() if count > 4} == {}
