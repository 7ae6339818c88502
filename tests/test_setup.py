"""Installing: the package from a wheel and from git, an environment for torch, and the doctor's account of it."""

import json
import os
import runpy
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement
from support import ROOT

import pliant
from pliant.cli import main
from pliant.engine.base.errors import PliantError
from pliant.engine.jobs import job
from pliant.engine.jobs.job import Job
from pliant.engine.jobs.progress import Progress
from pliant.engine.setup import environments, installer, task
from pliant.engine.setup.requirements import System


def test_the_doctor_tells_the_truth(capsys):
    import torch

    assert main(["doctor", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["libraries"]["torch"] == torch.__version__ and report["python"] == sys.executable
    assert not report["missing"]["core"] and (report["device"] == "cuda") == torch.cuda.is_available()
    assert main(["doctor"]) == 0 and f"torch {torch.__version__}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("system", "allowed", "has_models"),
    [
        (System("linux", "x86_64", (3, 11)), ["2.13.0"], True),
        (System("win32", "AMD64", (3, 13)), ["2.11.0", "2.13.0"], True),
        (System("darwin", "arm64", (3, 11)), ["2.11.0", "2.13.0"], True),
        (System("darwin", "x86_64", (3, 11)), ["2.2.2"], False),
        (System("darwin", "x86_64", (3, 13)), [], False),
        (System("win32", "ARM64", (3, 11)), [], False),
    ],
)
def test_the_button_and_the_package_ask_for_a_torch_that_the_system_has(system, allowed, has_models):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    facts = {
        "sys_platform": system.platform,
        "platform_machine": system.machine,
        "python_version": "{}.{}".format(*system.python),
    }
    every = map(Requirement, project["dependencies"] + project["optional-dependencies"]["models"])
    declared = {(r.name, r.specifier) for r in every if not r.marker or r.marker.evaluate(facts)}
    assert declared == {
        (r.name, r.specifier) for r in map(Requirement, filter(None, [system.torch, *system.libraries]))
    }
    assert [v for v in ("2.2.2", "2.11.0", "2.13.0") if v in dict(declared).get("torch", ())] == allowed
    assert ("diffusers" in dict(declared)) == has_models == (not system.shortfall)


def test_uv_is_given_pips_mirror_and_proxy(tmp_path, monkeypatch):
    (tmp_path / "pip.conf").write_text(
        "[global]\nindex-url = http://localhost:1/a\nproxy = http://localhost:2\n"
        "[install]\nindex-url = http://localhost:1/b\n"
    )
    monkeypatch.setenv("PIP_CONFIG_FILE", str(tmp_path / "pip.conf"))
    monkeypatch.setenv("PIP_FIND_LINKS", "one two")
    found = installer.uv_variables(sys.executable)
    assert found["UV_DEFAULT_INDEX"] == "http://localhost:1/b" and found["UV_FIND_LINKS"] == "one,two"
    assert found["HTTPS_PROXY"] == found["HTTP_PROXY"] == "http://localhost:2"


def test_one_zip_has_no_installer(tmp_path):
    write_zip = runpy.run_path(str(ROOT / "tools/build_extension.py"))["write_zip"]
    for has_installer in (True, False):
        write_zip(tmp_path / "a.zip", "linux-x64", [], has_installer)
        with zipfile.ZipFile(tmp_path / "a.zip") as archive:
            assert any(b'"-m", "pip"' in archive.read(name) for name in archive.namelist()) == has_installer


def wheel_of(name, folder):
    with zipfile.ZipFile(folder / f"{name}-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr(f"{name}.py", "")
        wheel.writestr(f"{name}-1.dist-info/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
        wheel.writestr(f"{name}-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(f"{name}-1.dist-info/RECORD", "")


def test_a_failed_installation_keeps_the_one_that_works(tmp_path, monkeypatch):
    """The real venv and pip, on tiny wheels of our own."""
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    wheel_of("engine_part", tmp_path), wheel_of("model_part", tmp_path)
    folder, pip = tmp_path / "Zoë's folder", ["-m", "pip", "install"]
    routes = [[[*pip, "absent_build"]], [[*pip, "engine_part"]]]
    python = installer.install(folder, routes, Progress(), ["model_part"], "import engine_part, model_part")
    assert environments.installed_python(folder) == python
    with pytest.raises(PliantError, match=r"tried again.*absent_build.*install\.log"):
        installer.install(folder, routes[:1], Progress(), ["model_part"], "")
    assert environments.installed_python(folder) == python and len(list(folder.glob("env-*"))) == 1
    assert "absent_build" in (folder / "install.log").read_text()
    assert subprocess.run([python, "-c", "import engine_part"]).returncode == 0
    with pytest.raises(PliantError, match=r"does not work.*numpy.*reinstall or remove"):
        Job(task.facts, {}, python).wait()
    environments.remove(folder)
    assert not environments.installed_python(folder) and not environments.exists_in(folder)


def test_a_task_that_needs_torch_runs_on_the_interpreter_that_has_it(tmp_path, monkeypatch):
    (python := tmp_path / "python").write_text(f'#!/bin/sh\ntouch {tmp_path}/used\nexec {sys.executable} "$@"\n')
    python.chmod(0o755)
    monkeypatch.setattr(job, "torch_finders", [lambda: str(python)])
    pliant.render("preset:stripes", tmp_path / "a.png", size=(64, 64))
    for method in ("fast", "genetic"):
        assert pliant.fit("preset:stripes", tmp_path / "a.png", tmp_path / "a.json", method=method)["match"] > 0.9
        assert (tmp_path / "used").exists() == (method == "genetic")


def test_the_package_works_outside_the_checkout(tmp_path):
    pip, clone = [sys.executable, "-m", "pip", "--quiet"], tmp_path / "clone"
    for source in (*runpy.run_path(str(ROOT / "tools/build_extension.py"))["source_files"](), ROOT / "pyproject.toml"):
        (clone / source.relative_to(ROOT)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, clone / source.relative_to(ROOT))
    # A repository of its own: pip's partial clone of a shallow one makes git start itself without end.
    for words in ("init", "add .", "-c user.name=Test -c user.email=test@example.org commit --message Test"):
        subprocess.run(["git", *words.split()], cwd=clone, check=True, capture_output=True)
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, clone], check=True)
    sources = {"wheel": next(tmp_path.glob("pliant-*.whl")), "git": f"git+{clone.as_uri()}"}
    for name, source in sources.items():
        subprocess.run([*pip, "install", "--no-deps", "--target", tmp_path / name, source], check=True)
    files = [
        {path.relative_to(tmp_path / name): path.read_bytes() for path in (tmp_path / name).rglob("*.py")}
        for name in sources
    ]
    assert files[0] == files[1]

    def run(*words):
        variables = os.environ | {"PYTHONPATH": str(tmp_path / "wheel"), "PLIANT_CACHE": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, *words], cwd=tmp_path, env=variables, text=True)

    assert str(tmp_path / "wheel") in run("-c", "import pliant; print(pliant.__file__)")
    pliant.render("preset:dots", tmp_path / "dots.png", size=(200, 200), values={"rotation": 20})
    report = json.loads(run(tmp_path / "wheel/bin/pliant", "fit", "preset:dots", "dots.png", "-o", "a.json", "--json"))
    assert report["match"] > 0.95
