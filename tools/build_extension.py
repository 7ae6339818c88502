"""Builds the extension's zip, one for each platform and Python, with its wheels."""

import argparse
import json
import platform
import shlex
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from itertools import product
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_PLATFORM_TAGS = {
    "linux-x64": [f"manylinux_2_{minor}_x86_64" for minor in range(28, 16, -1)] + ["manylinux2014_x86_64"],
    "windows-x64": ["win_amd64"],
    "macos-arm64": ["macosx_13_0_arm64"],
    "macos-x64": ["macosx_13_0_x86_64"],
}
# The oldest numpy among the Blenders that have each Python. It is never bundled: extensions share one site-packages.
_BLENDER_NUMPY = {"3.11": "1.24.3", "3.13": "2.2.4"}
# Blender had left Intel Macs behind by the time it took Python 3.13.
_NO_BLENDER = {("macos-x64", "3.13")}
# The extension platform's limit.
_LARGEST_ZIP = 200_000_000
# Only the optional methods need these, in a worker with an interpreter of its own.
_WORKER_ONLY = ("torch", "deap")
_INSTALLER = ROOT / "engine/setup/installer.py"


def _this_platform() -> str:
    if platform.system() == "Darwin" and platform.machine() == "x86_64":
        return "macos-x64"
    return {"Linux": "linux-x64", "Windows": "windows-x64", "Darwin": "macos-arm64"}[platform.system()]


def _download_wheels(folder: Path, target: str, python: str) -> list[Path]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = [name for name in project["dependencies"] if not name.startswith(_WORKER_ONLY) and ";" not in name]
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--only-binary=:all:", f"--dest={folder}"]
    command += [f"--python-version={python}", *(f"--platform={tag}" for tag in _PLATFORM_TAGS[target])]
    subprocess.run([*command, *wanted, f"numpy=={_BLENDER_NUMPY[python]}"], check=True)
    return [wheel for wheel in sorted(folder.glob("*.whl")) if not wheel.name.startswith("numpy-")]


def source_files() -> list[Path]:
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    modules = [file for package in packages for file in sorted(ROOT.joinpath(*package.split(".")[1:]).glob("*.py"))]
    return [*modules, *sorted(ROOT.glob("operators/thumbnails/*.jpg")), ROOT / "LICENSE", ROOT / "README.md"]


def write_zip(path: Path, target: str, wheels: list[Path], has_installer: bool = True) -> None:
    listed = f"platforms = {json.dumps([target])}\nwheels = {json.dumps([f'./wheels/{w.name}' for w in wheels])}\n"
    partial = path.with_suffix(".part")
    with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as archive:
        manifest = (ROOT / "blender_manifest.toml").read_text()
        manifest = manifest if has_installer else manifest.replace("Downloads torch and models", "Downloads models")
        archive.writestr("blender_manifest.toml", manifest.replace("\n[permissions]", f"{listed}\n[permissions]"))
        for file in source_files():
            if has_installer or file != _INSTALLER:
                archive.write(file, file.relative_to(ROOT).as_posix())
        for wheel in wheels:
            archive.write(wheel, f"wheels/{wheel.name}", zipfile.ZIP_STORED)
    partial.replace(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--platform", choices=[*_PLATFORM_TAGS, "all"], default=_this_platform())
    parser.add_argument("--python", choices=_BLENDER_NUMPY, action="append", help="Blender's Python; both by default")
    parser.add_argument("--output", type=Path, default=ROOT / "dist", help="the folder to write to")
    parser.add_argument("--validate", metavar="BLENDER", help="the command that starts Blender, to check each zip")
    parser.add_argument("--no-installer", action="store_true", help="for the extensions platform, which forbids pip")
    options = parser.parse_args()
    version = tomllib.loads((ROOT / "blender_manifest.toml").read_text())["version"]
    options.output.mkdir(parents=True, exist_ok=True)
    targets = _PLATFORM_TAGS if options.platform == "all" else [options.platform]
    for target, python in product(targets, options.python or _BLENDER_NUMPY):
        if (target, python) in _NO_BLENDER:
            continue
        path = options.output / f"pliant-{version}-{target}-py{python}{'-no-installer' * options.no_installer}.zip"
        with tempfile.TemporaryDirectory() as folder:
            write_zip(path, target, _download_wheels(Path(folder), target, python), not options.no_installer)
        print(f"{path} ({path.stat().st_size / 1e6:.0f} MB)", flush=True)
        if path.stat().st_size >= _LARGEST_ZIP:
            sys.exit(f"{path} is larger than {_LARGEST_ZIP // 10**6} MB")
        if options.validate:
            subprocess.run([*shlex.split(options.validate), "-c", "extension", "validate", path], check=True)


if __name__ == "__main__":
    main()
