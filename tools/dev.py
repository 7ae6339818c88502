"""Sets up a local environment on first use, then runs a task in it.

python3 tools/dev.py demo     fit a pattern in Blender; writes out/fit.png and out/fit.blend
python3 tools/dev.py test     run the tests; further arguments go to pytest
python3 tools/dev.py zip      build the extension's zips in dist/
python3 tools/dev.py check    run ruff and mypy
"""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
_REQUIREMENTS = ["-e", ".[blender,cluster,models,test]", "bpy==4.5.*", "mypy", "ruff"]
# bpy links to these even when it opens no window.
_DEBIAN_LIBRARIES = [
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


def set_up() -> None:
    stamp = ENVIRONMENT / "set-up-for"
    wanted = hashlib.sha1(repr((ROOT, _REQUIREMENTS)).encode() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    if not PYTHON.exists():
        if sys.version_info[:2] != (3, 11):
            sys.exit("Run this with Python 3.11, which the bpy 4.5 module needs.")
        venv.create(ENVIRONMENT, with_pip=True)
    print("Installing into .venv; this takes a few minutes, once.", flush=True)
    run(PYTHON, "-m", "pip", "install", "--quiet", *_REQUIREMENTS)
    if subprocess.run([PYTHON, "-c", "import bpy"], cwd=ENVIRONMENT).returncode:
        if not shutil.which("apt-get") or os.geteuid() != 0:
            sys.exit(
                f"bpy needs system libraries. On Debian or Ubuntu: sudo apt-get install {' '.join(_DEBIAN_LIBRARIES)}"
            )
        run("apt-get", "update", "-qq")
        run("apt-get", "install", "-y", "-qq", "--no-install-recommends", *_DEBIAN_LIBRARIES)
    stamp.write_text(wanted)


def check() -> None:
    run(PYTHON, "-m", "ruff", "check", ".")
    run(PYTHON, "-m", "ruff", "format", "--check", ".")
    # mypy names a package after its folder, and a checkout may have any name.
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "pliant").symlink_to(ROOT)
        settings = f"--config-file={ROOT / 'pyproject.toml'}", f"--cache-dir={ROOT / '.mypy_cache'}"
        run(PYTHON, "-m", "mypy", *settings, "--package=pliant", cwd=folder)


def main() -> None:
    task, *more = sys.argv[1:] or [""]
    if task == "zip":
        run(sys.executable, "tools/build_extension.py", *more)
    elif task in ("demo", "test", "check"):
        set_up()
        if task == "check":
            check()
        else:
            run(PYTHON, *(["tools/demo.py"] if task == "demo" else ["-m", "pytest", "--quiet"]), *more)
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main()
