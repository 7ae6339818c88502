"""The shape of the project: which way imports point, what is shipped, and whether the demo still holds."""

import ast
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter

import pytest
from support import ROOT

import pliant
from pliant.engine.image.read import read_picture

MAY_IMPORT = {
    "engine": {"engine"},
    "node_tree": {"node_tree", "engine"},
    "operators": {"operators", "node_tree", "engine"},
    "panels": {"panels", "operators", "node_tree", "engine"},
    "cli": {"cli", "node_tree", "engine"},
}
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


SOURCES = {
    path.relative_to(ROOT).with_suffix("").parts: ast.parse(path.read_text(encoding="utf-8"))
    for layer in MAY_IMPORT
    for path in (ROOT / layer).rglob("*.py")
}


def imported_by(module):
    """Also inside functions, and for type checkers."""
    for node in ast.walk(SOURCES[module]):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = (*module[: -node.level], *filter(None, (node.module or "").split(".")))
            for alias in node.names:
                options = (*base, alias.name), (*base, alias.name, "__init__"), base, (*base, "__init__")
                yield next((option for option in options if option in SOURCES), ("__init__",))


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_one_way_and_are_relative(layer):
    forbidden = {"pliant", "bpy", "mathutils", "gpu"} if layer == "engine" else {"pliant", "torch"}
    for module in (module for module in SOURCES if module[0] == layer):
        assert {reached[0] for reached in imported_by(module)} <= MAY_IMPORT[layer], module
        for node in ast.walk(SOURCES[module]):
            if isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                assert forbidden.isdisjoint(name.split(".")[0] for name in names), module


def upward_names(tree, layer):
    """Texts that name a higher layer as a module, as a call of import_module or a script for another process would."""
    above = "|".join(set(MAY_IMPORT) - MAY_IMPORT[layer]) or "$^"
    prose = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    texts = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant) and id(node) not in prose)
    return [text for text in texts if isinstance(text, str) and re.search(rf"(^|\.)({above})($|\.\w|[\"'])", text)]


def test_no_layer_loads_a_higher_one_by_name():
    for planted in ('place = "cli"', 'run(f"{package}.cli")', """script = 'load("pliant.node_tree.shader")'"""):
        assert upward_names(ast.parse(planted), "engine")
    assert not [(module, found) for module, tree in SOURCES.items() if (found := upward_names(tree, module[0]))]


def test_imports_form_no_circle_and_the_engine_has_no_loose_modules():
    TopologicalSorter({module: set(imported_by(module)) - {module} for module in SOURCES}).prepare()
    assert [module for module in SOURCES if module[0] == "engine" and len(module) == 2] == [("engine", "__init__")]


def test_the_shared_parts_of_the_engine_know_no_task():
    shared = {"base", "expr", "geometry", "image", "solve"}
    for module in (module for module in SOURCES if module[0] == "engine" and module[1] in shared):
        assert {reached[1] for reached in imported_by(module)} <= shared, module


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
    assert "pliant.panels" in loaded and {"numba", "scipy", "shapely", "skimage", "torch", "PIL"}.isdisjoint(loaded)


def test_the_demo_leaves_a_picture_and_a_blend(tmp_path):
    pytest.importorskip("bpy")
    subprocess.run([sys.executable, ROOT / "tools/demo.py", "--output", tmp_path], check=True)
    sheet = read_picture(tmp_path / "fit.png")
    before, target, after = (sheet[:, start : start + 512] for start in (0, 520, 1040))
    assert abs(after - target).mean() < 0.01 < abs(before - target).mean() and (tmp_path / "fit.blend").stat().st_size
