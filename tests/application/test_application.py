"""Installs the zip in the real application, in a clean profile, and uses it there.

PLIANT_BLENDER is the command that starts Blender. Screenshots go to out/screenshots.
"""

import json
import os
import shlex
import subprocess
import sys

import pytest
import skimage
from support import ROOT

from pliant.engine.image.read import read_picture

BLENDER = shlex.split(os.environ.get("PLIANT_BLENDER", ""))
pytestmark = [
    pytest.mark.skipif(not BLENDER, reason="PLIANT_BLENDER names no Blender application"),
    pytest.mark.timeout(900),
]


@pytest.fixture(scope="module")
def blender(tmp_path_factory, shared):
    profile, shots = tmp_path_factory.mktemp("profile"), ROOT / "out/screenshots"
    shots.mkdir(parents=True, exist_ok=True)
    variables = {
        "BLENDER_USER_RESOURCES": profile,
        "PLIANT_SHOTS": shots,
        "PLIANT_TARGET": shared / "data/patterns/pm_hexagon-1.png",
        "PLIANT_PHOTO": f"{skimage.data_dir}/gravel.png",
    }

    def run(*arguments):
        environment = os.environ | {name: str(value) for name, value in variables.items()}
        finished = subprocess.run(
            [*BLENDER, *map(str, arguments)], env=environment, cwd=ROOT, capture_output=True, text=True
        )
        assert finished.returncode == 0 and "Traceback" not in finished.stdout + finished.stderr, (
            finished.stdout + finished.stderr
        )
        return finished.stdout

    asked = run("-b", "--python-expr", "import sys; print('PYTHON', '%d.%d' % sys.version_info[:2])")
    subprocess.run(
        [
            sys.executable,
            ROOT / "tools/build_extension.py",
            "--python",
            asked.split("PYTHON")[1].split()[0],
            "--output",
            profile,
        ],
        check=True,
    )
    (archive,) = profile.glob("*.zip")
    run("-c", "extension", "validate", archive)
    run("-c", "extension", "install-file", "--repo", "user_default", "--enable", archive)
    run.target = variables["PLIANT_TARGET"]
    return run


def test_fit_without_a_window(blender):
    script = "import bpy; bpy.ops.pliant.add_pattern(preset='honeycomb'); "
    script += f"bpy.ops.pliant.fit(target={str(blender.target)!r}); "
    printed = blender(
        "-b", "--python-exit-code", 1, "--python-expr", script + "print('MATCH', bpy.data.node_groups[0].fit_match)"
    )
    assert float(printed.split("MATCH")[1].split()[0]) >= 0.9


def test_keyframes_render_from_the_command_line(blender, tmp_path):
    save = "import bpy; bpy.context.scene.render.filepath = '//again-#'; "
    save += f"bpy.ops.wm.save_as_mainfile(filepath='{tmp_path}/cup.blend')"
    blender("-b", "--python", ROOT / "examples/growing_cup.py", "--python-expr", save, "--", tmp_path)
    blender("-b", tmp_path / "cup.blend", "-a")
    first, last, again = (read_picture(tmp_path / f"{name}.png") for name in ("cup-1", "cup-3", "again-1"))
    assert abs(first - again).mean() < 1e-4 and abs(read_picture(tmp_path / "again-3.png") - last).mean() < 1e-4
    assert abs(first - last).mean() > 1e-3


def test_every_command_that_needs_no_torch_works_from_the_zip(blender, tmp_path):
    def command(*words):
        printed = blender("--offline-mode", "-c", "pliant", *words, "--json")
        return json.loads(next(line for line in printed.splitlines() if line.startswith("{")))

    assert (
        command("doctor")["missing"]["torch"] and command("mesh", "preset:cup", "-o", tmp_path / "cup.stl")["triangles"]
    )
    photo = blender.target.parents[1] / "textures/palazzolo_concrete_4.jpg"
    jobs = [
        ["trace", blender.target, "-o", "traced.json"],
        ["render", "traced.json", "-o", "traced.png"],
        ["expand", blender.target, "-o", "wide.png", "--size", "900x700"],
        ["synthesize", photo, "-o", "grown.svg", "--size", "400x300"],
    ]
    (tmp_path / "jobs.jsonl").write_text("\n".join(json.dumps(list(map(str, job))) for job in jobs))
    assert command("batch", tmp_path / "jobs.jsonl")["done"] == len(jobs)


def test_blenders_own_command_downloads_nothing_while_offline(blender, tmp_path):
    if not (python := os.environ.get("PLIANT_WORKER_PYTHON")):
        pytest.skip("PLIANT_WORKER_PYTHON names no Python with torch")
    script = "import bpy; from bl_ext.user_default.pliant import cli; "
    script += f"bpy.context.preferences.addons['bl_ext.user_default.pliant'].preferences.worker_python = {python!r}; "
    script += f"cli.main(['add-material', 'wood', '-o', '{tmp_path}/a.blend']); "
    script += (
        f"cli.main(['fit-material', '{tmp_path}/a.blend', 'Wood', '{blender.target}', '-o', '{tmp_path}/b.blend', "
    )
    script += "'--json', '--loss', 'vgg', '--weights', 'http://127.0.0.1:9/vgg19.pth'])"
    assert "Allow Online Access" in blender("-b", "--offline-mode", "--python-expr", script)


def test_fit_as_blenders_own_command(blender, tmp_path):
    printed = blender(
        "-c", "pliant", "fit", "preset:honeycomb", blender.target, "-o", tmp_path / "fitted.json", "--json"
    )
    assert json.loads(next(line for line in printed.splitlines() if line.startswith("{")))["match"] >= 0.9


@pytest.mark.parametrize("scenario", sorted(path.name for path in (ROOT / "tests/application").glob("*_scenario.py")))
def test_in_the_window(blender, scenario):
    script = ROOT / "tests/application" / scenario
    assert "SCENARIO PASSED" in blender(
        "--enable-event-simulate", "--window-geometry", 0, 0, 1600, 1000, "--python", script
    )
