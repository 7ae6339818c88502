"""Where Pliant keeps its kernels, weights and torch, within Windows' limit on the length of a path."""

import os
import sys
from pathlib import Path, PurePath

WINDOWS_PATH_LIMIT = 259
# Below a user folder: the environment's name and its site-packages, then the longest path in torch 2.13.0.
LONGEST_PATH_BELOW = len(r"\env-a\Lib\site-packages") + 1 + 167

_extension_folder: Path | None = None


def set_extension_folder(folder: str) -> None:
    global _extension_folder
    _extension_folder = Path(folder)


def is_short_enough(folder: PurePath) -> bool:
    return not folder.drive or len(str(folder)) + LONGEST_PATH_BELOW <= WINDOWS_PATH_LIMIT


def _system_folder() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home()) / "pliant"
    if sys.platform == "darwin":
        return Path.home() / "Library/Caches/pliant"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pliant"


def user_folder() -> Path:
    """Blender's folder for the extension, unless that leaves too little room, as it usually does on Windows."""
    if _extension_folder and is_short_enough(_extension_folder):
        return _extension_folder
    return Path(os.environ.get("PLIANT_CACHE") or _system_folder())


def user_folders() -> list[Path]:
    """With the one in which 0.2.0 installed torch, however long its path."""
    return list(dict.fromkeys([user_folder(), _extension_folder or user_folder()]))


def cache_root() -> Path:
    if named := os.environ.get("PLIANT_CACHE"):
        return Path(named)
    return user_folder() / "cache" if user_folder() == _extension_folder else user_folder()
