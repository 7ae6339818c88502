"""What differs on Windows, on macOS and on older graphics cards."""

import json
import os
import subprocess
import sys
from importlib import metadata
from pathlib import PureWindowsPath

import numpy as np
import pytest
import torch
from PIL import Image
from skimage import data

import pliant
from pliant.engine.base import folders, jit
from pliant.engine.base.arrays import Array
from pliant.engine.base.errors import PliantError
from pliant.engine.setup.doctor import facts_here
from pliant.engine.tasks import devices

_EVERY_DEFAULT_METHOD = """
import json, sys
sys.path.append(sys.argv[1])
if sys.argv[1]:
    import windows_numpy
import pliant
reports = [
    pliant.render("preset:bricks", "bricks.png", size=(300, 220), values={"rotation": 10}),
    pliant.render("preset:rings", "rings.svg"),
    pliant.fit("preset:honeycomb", sys.argv[2], "fit.json"),
    pliant.fit("preset:honeycomb", sys.argv[2], "genetic.json", method="genetic"),
    pliant.trace("bricks.png", "trace.json"),
    pliant.drag("preset:dots", "flat.stroke", "dots.json"),
    pliant.drag("preset:cup", "solid.stroke", "cup.json"),
    pliant.mesh("preset:csg", "csg.stl", resolution=48),
    pliant.mesh("preset:cup", "cup.obj", resolution=32),
    pliant.expand("bricks.png", "wide.png", size=(500, 400)),
    pliant.expand("bricks.png", "wide.svg", size=(400, 300)),
    pliant.expand("gravel.png", "quilt.png", size=(300, 260)),
    pliant.synthesize("gravel.png", "grown.png", size=(256, 200)),
    pliant.synthesize("gravel.png", "grown.svg", size=(128, 128), blend_to="gravel.png"),
    pliant.add_material("advanced_brick", "wall.blend"),
]
reports.append(pliant.fit_material("wall.blend", reports[-1]["material"], "bricks.png", "fitted.blend"))
print(json.dumps([{k: v for k, v in report.items() if k not in ("seconds", "event_ms")} for report in reports]))
"""


def test_every_method_gives_the_same_with_32_bit_default_integers(shared, tmp_path):
    pytest.importorskip("bpy")
    results = []
    for name, tools in (("plain", ""), ("windows", shared / "tools")):
        (folder := tmp_path / name).mkdir()
        Image.fromarray(data.gravel()[:200, :200]).save(folder / "gravel.png")
        (folder / "flat.stroke").write_text('{"move": [[0.535, 0.5]], "path": [[0.01, 0]]}')
        (folder / "solid.stroke").write_text('{"move": [[0, 0, 0.5]], "view": [1, 0, 0], "path": [[0, 0.02, 0]]}')
        command = [sys.executable, "-c", _EVERY_DEFAULT_METHOD, tools, shared / "data/patterns/pm_hexagon-1.png"]
        reports = json.loads(subprocess.check_output(command, cwd=folder))
        results.append(
            (reports, {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix != ".blend"})
        )
    assert results[0] == results[1] and min(report["match"] for report in results[1][0][2:4]) >= 0.9


def _doubled(numbers: Array, result: Array) -> None:
    for place in range(len(numbers)):
        result[place] = 2 * numbers[place]


def test_a_kernel_takes_narrow_integers_and_never_wraps_them(tmp_path, monkeypatch):
    monkeypatch.setenv("PLIANT_CACHE", str(tmp_path))
    doubled, result = jit.kernel("i8[1d], i8[1d]")(_doubled), np.zeros(2, np.int32)
    doubled(np.array([3, 4], np.int32), result)
    assert result.tolist() == [6, 8]
    with pytest.raises(OverflowError):
        doubled(np.array([3, 2**30], np.int32), result)


def test_a_kernel_is_compiled_at_its_first_call_and_afterwards_loaded_at_import(tmp_path, monkeypatch):
    monkeypatch.setenv("PLIANT_CACHE", str(tmp_path))
    first = jit.kernel("i8[1d], i8[1d]")(_doubled)
    assert first in jit.uncompiled and not list(tmp_path.rglob("*.nbc"))
    first(np.ones(1, np.int64), np.ones(1, np.int64))
    assert not {first, jit.kernel("i8[1d], i8[1d]")(_doubled)} & set(jit.uncompiled)
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(b"")
    jit.kernel("i8[1d], i8[1d]")(_doubled)(np.array([4], np.int64), result := np.zeros(1, np.int64))
    assert result[0] == 8


def test_the_longest_paths_fit_on_windows(monkeypatch):
    from pliant.engine.jobs.compiling import compile_kernels

    compile_kernels({}, None)
    cache, profile = folders.cache_root(), PureWindowsPath(r"C:\Users\Twenty.Letters.Long..CORPORATION")
    # numba writes each file under a longer name first.
    kernels = [f"{path.relative_to(cache)}.tmp.{'0' * 16}" for path in jit.cache_folder(cache).rglob("*.nb?")]
    environment = [f"env-a/Lib/site-packages/{path}" for path in metadata.files("torch") if ".." not in path.parts]
    monkeypatch.delenv("PLIANT_CACHE", raising=False)
    monkeypatch.setattr(folders, "_system_folder", lambda: profile / "AppData/Local/pliant")
    blenders = profile / "AppData/Roaming/Blender Foundation/Blender/4.2/extensions/.user/user_default/pliant"
    for own in (blenders, PureWindowsPath(r"D:\blender\portable\extensions\.user\user_default\pliant")):
        monkeypatch.setattr(folders, "_extension_folder", own)
        paths = [folders.cache_root() / name for name in kernels] + [folders.user_folder() / n for n in environment]
        assert kernels and max(len(str(path)) for path in paths) < 260
        assert (folders.user_folder() == own) == (own != blenders) and own in folders.user_folders()


def test_a_redirected_report_survives_a_code_page(tmp_path):
    command, variables = [sys.executable, "-m", "pliant"], os.environ | {"PYTHONIOENCODING": "cp1252"}
    for words, code in ((["render", "preset:dots", "-o", "wzór_ł.png"], 0), (["trace", "ł.png", "-o", "a.json"], 2)):
        finished = subprocess.run([*command, *words], cwd=tmp_path, env=variables, capture_output=True)
        assert finished.returncode == code and rb"\u0142.png" in finished.stdout + finished.stderr


def test_a_read_only_file_is_left_alone(tmp_path):
    (path := tmp_path / "kept.svg").write_text("mine")
    path.chmod(0o444)
    with pytest.raises(PliantError, match=r"kept\.svg: the file is read-only"):
        pliant.render("preset:dots", path)
    assert path.read_text() == "mine" and list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(torch.cuda.is_available(), reason="this needs a torch that cannot use CUDA")
def test_a_card_that_is_listed_but_cannot_compute_is_passed_over(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    report = facts_here()
    assert report["device"] == "cpu" and "cannot use the cuda device" in report["warnings"][0]
    with pytest.raises(PliantError, match="'cuda' is not available"):
        devices.choose_device("cuda")


def test_a_lack_of_memory_on_any_device_is_advice():
    for failing in (lambda: torch.empty(2**60, dtype=torch.uint8), _as_mps_does):
        with pytest.raises(PliantError, match="not enough memory"), devices.memory_advice():
            failing()
    with pytest.raises(RuntimeError, match="size"), devices.memory_advice():
        torch.ones(2) + torch.ones(3)


def _as_mps_does():
    raise RuntimeError("MPS backend out of memory (MPS allocated: 9.00 GB, max allowed: 9.07 GB)")
