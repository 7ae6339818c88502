"""The shape of the project: which way imports point, what is public, and whether the docs and the demo still hold."""

import ast
import inspect
import re
import runpy
import shlex
import subprocess
import sys
import tomllib

import pytest
from support import ROOT

import pliant
from pliant.cli import main
from pliant.cli.arguments import parser
from pliant.engine.image.read import read_picture

MAY_IMPORT = {
    "engine": {"engine"},
    "node_tree": {"node_tree", "engine"},
    "operators": {"operators", "node_tree", "engine"},
    "panels": {"panels", "operators", "node_tree", "engine"},
    "cli": {"cli", "public", "node_tree", "engine", ""},
    "public": {"public", "node_tree", "engine"},
}
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_one_way_and_are_relative(layer):
    for path in (ROOT / layer).rglob("*.py"):
        package = path.relative_to(ROOT).parts[:-1]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                reached = [*package[: len(package) + 1 - node.level], *(node.module or "").split(".")]
                assert reached[0] in MAY_IMPORT[layer], path
            elif isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                forbidden = {"pliant", "bpy", "mathutils", "gpu"} if layer == "engine" else {"pliant", "torch"}
                assert forbidden.isdisjoint(name.split(".")[0] for name in names), path


def test_every_package_is_shipped_and_the_versions_agree():
    folders = {
        ".".join(("pliant", *path.parent.relative_to(ROOT).parts))
        for layer in MAY_IMPORT
        for path in (ROOT / layer).rglob("*.py")
    }
    assert folders | {"pliant"} == set(PROJECT["tool"]["setuptools"]["packages"])
    manifest = tomllib.loads((ROOT / "blender_manifest.toml").read_text())
    assert manifest["version"] == PROJECT["project"]["version"] == pliant.__version__


def test_enabling_the_extension_imports_nothing_heavy():
    pytest.importorskip("bpy")
    script = "import bpy, os, sys, pliant; pliant.register(); print(*sys.modules, flush=True); os._exit(0)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "pliant.panels" in loaded and {"numba", "scipy", "shapely", "torch", "PIL"}.isdisjoint(loaded)


# What has been released. Entries may be added; none may be changed or removed.
FUNCTIONS = {
    "presets": "",
    "render": "graph output size window values motif trust_scripts",
    "fit": "graph target output lock values motif compare method device seed trust_scripts",
    "drag": "graph stroke output lock values motif trust_scripts",
}
FLAGS = {
    "presets": "--json",
    "render": "--json -o --output --set --motif --trust-scripts --size --window",
    "fit": "--json -o --output --set --motif --trust-scripts --lock --compare --method --device --seed",
    "drag": "--json -o --output --set --motif --trust-scripts --lock",
}
OPERATORS = {
    "presets": "",
    "add_pattern": "preset",
    "add_object": "tree",
    "fit": "tree target method seed",
    "render": "tree filepath size",
    "import_graph": "filepath trust_scripts",
    "export_graph": "tree filepath",
    "load_motif": "tree filepath node",
    "refresh": "tree",
    "drag": "tree stroke",
}


def test_the_released_functions_and_flags_are_all_there(capsys):
    for name, arguments in FUNCTIONS.items():
        assert list(inspect.signature(getattr(pliant, name)).parameters)[: len(arguments.split())] == arguments.split()
        with pytest.raises(SystemExit):
            parser().parse_args([name, "--help"])
        assert set(FLAGS[name].split()) <= set(re.findall(r"--?[\w-]+", capsys.readouterr().out))


def test_the_released_operators_are_all_there():
    pytest.importorskip("bpy")
    lines = [f"print(*bpy.ops.pliant.{name}.get_rna_type().properties.keys(), flush=True)" for name in OPERATORS]
    script = "\n".join(["import bpy, os, pliant", "pliant.register()", *lines, "os._exit(0)"])
    printed = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()[-len(OPERATORS) :]
    assert all(
        set(released.split()) <= set(line.split()) for released, line in zip(OPERATORS.values(), printed, strict=True)
    )


def test_the_node_reference_is_current():
    tool = runpy.run_path(str(ROOT / "tools/node_reference.py"))
    assert tool["PAGE"].read_text(encoding="utf-8") == tool["page"](), "run tools/node_reference.py"


def test_the_documented_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs/scripting.md").read_text(encoding="utf-8")
    commands = re.findall(r"^pliant (.*)$", "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)), re.MULTILINE)
    dragging = (ROOT / "docs/dragging.md").read_text(encoding="utf-8")
    (tmp_path / "stroke.json").write_text(re.findall(r"```json\n(.*?)```", dragging, re.DOTALL)[0])
    reference = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    (tmp_path / "example.json").write_text(re.findall(r"```json\n(.*?)```", reference, re.DOTALL)[0])
    commands.append("render example.json -o example.png")
    assert len(commands) > 1 and [main(shlex.split(command)) for command in commands] == [0] * len(commands)
    for snippet in re.findall(r"```python\n(import pliant\n.*?)```", text, re.DOTALL):
        exec(snippet, {})


def test_the_demo_leaves_a_picture_and_a_blend(tmp_path):
    pytest.importorskip("bpy")
    subprocess.run([sys.executable, ROOT / "tools/demo.py", "--output", tmp_path], check=True)
    sheet = read_picture(tmp_path / "fit.png")
    before, target, after = (sheet[:, start : start + 512] for start in (0, 520, 1040))
    assert abs(after - target).mean() < 0.01 < abs(before - target).mean() and (tmp_path / "fit.blend").stat().st_size
