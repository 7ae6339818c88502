"""Sets up a local environment on first use, then runs a task in it.

python3 tools/dev.py demo     fit a pattern in Blender; writes out/fit.png and out/fit.blend
python3 tools/dev.py test     run the tests; further arguments go to pytest
python3 tools/dev.py bpy 5.2  run the Blender tests under that bpy module, with no torch, as the zip has none
python3 tools/dev.py zip      build the extension's zips in dist/; --help lists the options
python3 tools/dev.py check    run ruff and mypy
"""

import ctypes.util
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
_EVERYTHING = ["-e", ".[blender,cluster,models,test]", "bpy==4.5.*", "mypy", "ruff"]
_PYTEST = ["-m", "pytest", "--quiet", "--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile"]
# bpy links to these even when it opens no window. The GLSL tests draw through EGL.
_DEBIAN_LIBRARIES = [
    "libegl1",
    "libgl1-mesa-dri",
    "libgl1",
    "libsm6",
    "libx11-6",
    "libxext6",
    "libxfixes3",
    "libxi6",
    "libxkbcommon0",
    "libxrender1",
    "libxxf86vm1",
]


def run(*command: object, **options: object) -> None:
    if code := subprocess.run(list(map(str, command)), **{"cwd": ROOT, **options}).returncode:
        sys.exit(code)


def _base_python(version: str) -> Path:
    """This one, one that was installed beside it, or one on the path."""
    if version == "{}.{}".format(*sys.version_info):
        return Path(sys.executable)
    beside = sorted(Path(sys.base_prefix).parent.glob(f"{version}*/bin/python{version}"))
    if not (found := beside[-1] if beside else shutil.which(f"python{version}")):
        sys.exit(f"This needs Python {version}, for the bpy module.")
    return Path(found)


def _system_libraries(python: Path) -> None:
    has_bpy = not subprocess.run([python, "-c", "import bpy"], cwd=python.parent).returncode
    if shutil.which("apt-get") and os.geteuid() == 0 and not (has_bpy and ctypes.util.find_library("EGL")):
        run("apt-get", "update", "-qq")
        run("apt-get", "install", "-y", "-qq", "--no-install-recommends", *_DEBIAN_LIBRARIES)
    elif not has_bpy:
        sys.exit(f"bpy needs system libraries. On Debian or Ubuntu: sudo apt-get install {' '.join(_DEBIAN_LIBRARIES)}")


def set_up(name: str, version: str, *installs: list[str]) -> Path:
    """Returns the environment's Python."""
    python, stamp = (
        ROOT / name / ("Scripts/python.exe" if os.name == "nt" else "bin/python"),
        ROOT / name / "set-up-for",
    )
    wanted = hashlib.sha1(repr((ROOT, installs)).encode() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return python
    if not python.exists():
        run(_base_python(version), "-m", "venv", name)
    print(f"Installing into {name}; this takes a few minutes, once.", flush=True)
    for requirements in installs:
        run(python, "-m", "pip", "install", "--quiet", "--no-compile", *requirements)
    _system_libraries(python)
    stamp.write_text(wanted)
    return python


def with_bpy(version: str) -> Path:
    if not re.fullmatch(r"\d\.\d", version):
        sys.exit(__doc__)
    bundled = [name for name in _PROJECT["dependencies"] if not name.startswith(("torch", "deap"))]
    requirements = [f"bpy=={version}.*", *bundled, *_PROJECT["optional-dependencies"]["test"]]
    return set_up(f".venv-{version}", "3.11" if version <= "5.0" else "3.13", requirements, ["--no-deps", "-e", "."])


def check(python: Path) -> None:
    run(python, "-m", "ruff", "check", ".")
    run(python, "-m", "ruff", "format", "--check", ".")
    # mypy names a package after its folder, and a checkout may have any name.
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "pliant").symlink_to(ROOT)
        settings = f"--config-file={ROOT / 'pyproject.toml'}", f"--cache-dir={ROOT / '.mypy_cache'}"
        run(python, "-m", "mypy", *settings, "--package=pliant", cwd=folder)


def main() -> None:
    task, *more = sys.argv[1:] or [""]
    # pip compiles nothing here, so without a cache every process would compile its imports again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    if task == "zip":
        run(sys.executable, "tools/build_extension.py", *more)
    elif task in ("demo", "test", "check"):
        python = set_up(".venv", "3.11", _EVERYTHING)
        if task == "check":
            check(python)
        elif task == "demo":
            run(python, "tools/demo.py", *more)
        else:
            # Or each of pytest's processes would compile every kernel.
            run(python, "-c", "from pliant.engine.jobs.compiling import compile_kernels; compile_kernels({}, None)")
            run(python, *_PYTEST, *more)
    elif task == "bpy" and more:
        run(with_bpy(more[0]), *_PYTEST, "tests/blender", *more[1:])
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main()
