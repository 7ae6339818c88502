"""The shape of the project: which way imports point, what is shipped, and whether the demo still holds."""

import ast
import subprocess
import sys
import tomllib

import pytest
from support import ROOT

import pliant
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
    assert "pliant.panels" in loaded and {"numba", "scipy", "shapely", "skimage", "torch", "PIL"}.isdisjoint(loaded)


def test_the_demo_leaves_a_picture_and_a_blend(tmp_path):
    pytest.importorskip("bpy")
    subprocess.run([sys.executable, ROOT / "tools/demo.py", "--output", tmp_path], check=True)
    sheet = read_picture(tmp_path / "fit.png")
    before, target, after = (sheet[:, start : start + 512] for start in (0, 520, 1040))
    assert abs(after - target).mean() < 0.01 < abs(before - target).mean() and (tmp_path / "fit.blend").stat().st_size
