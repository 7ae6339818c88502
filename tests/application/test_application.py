"""Installs the zip in the real application, in a clean profile, and uses it there.

PLIANT_BLENDER is the command that starts Blender. Screenshots go to out/screenshots.
"""

import json
import os
import shlex
import subprocess
import sys

import pytest
from support import ROOT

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


@pytest.mark.parametrize("scenario", sorted(path.name for path in (ROOT / "tests/application").glob("*_scenario.py")))
def test_in_the_window(blender, scenario):
    script = ROOT / "tests/application" / scenario
    assert "SCENARIO PASSED" in blender(
        "--enable-event-simulate", "--window-geometry", 0, 0, 1600, 1000, "--python", script
    )


def test_fit_without_a_window(blender):
    script = "import bpy; bpy.ops.pliant.add_pattern(preset='honeycomb'); "
    script += f"bpy.ops.pliant.fit(target={str(blender.target)!r}); "
    printed = blender(
        "-b", "--python-exit-code", 1, "--python-expr", script + "print('MATCH', bpy.data.node_groups[0].fit_match)"
    )
    assert float(printed.split("MATCH")[1].split()[0]) >= 0.9


def test_fit_as_blenders_own_command(blender, tmp_path):
    printed = blender(
        "-c", "pliant", "fit", "preset:honeycomb", blender.target, "-o", tmp_path / "fitted.json", "--json"
    )
    assert json.loads(next(line for line in printed.splitlines() if line.startswith("{")))["match"] >= 0.9
