"""Finds a model's files. Only weights and settings are ever fetched, never code."""

import re
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..base.errors import PliantError
from ..base.files import FilePath
from ..base.network import check_online, is_online
from ..setup.requirements import install_advice

# For every from_pretrained: pickled weights can run code, and the files are already on the disk.
SAFE_LOADING: dict[str, Any] = {"use_safetensors": True, "local_files_only": True, "trust_remote_code": False}

_HUB_ID = re.compile(r"\w[\w.-]*/\w[\w.-]*", re.ASCII)
_HARMLESS_FILES = ("*.json", "*.txt", "*.safetensors")
_PICKLES = (".bin", ".ckpt", ".pt", ".pth")


def require(purpose: str, *libraries: str) -> None:
    """Without importing them, which takes seconds."""
    if missing := [name for name in libraries if find_spec(name) is None]:
        raise PliantError(
            f"{purpose} needs libraries that are missing: {', '.join(missing)}. {install_advice(missing)}"
        )


def model_folder(model: FilePath, download: bool = False, files: Sequence[str] = _HARMLESS_FILES) -> Path:
    """A folder of safetensors weights, from its path or a hub id such as "owner/name".

    A hub id is looked up in the hub's cache. Only `download`, the user's consent, lets the network be used, and then
    only for `files`: patterns of JSON, text and safetensors files.
    """
    if not all(pattern.endswith((".json", ".txt", ".safetensors")) for pattern in files):
        raise ValueError("only JSON, text and safetensors files may be fetched")
    folder = Path(model).expanduser()
    if not str(model).strip():
        raise PliantError("name a model: a folder, or a hub id such as owner/name")
    if folder.is_file():
        raise PliantError(f"{model}: is a file; name the model's folder")
    if not folder.is_dir():
        if not isinstance(model, str) or not _HUB_ID.fullmatch(model):
            raise PliantError(f"{model}: no such folder, and not a hub id such as owner/name")
        folder = _from_hub(model, download, list(files))
    if not _holds(folder, (".safetensors",)):
        if _holds(folder, _PICKLES):
            raise PliantError(f"{model}: its weights are pickled, which can run code; use a .safetensors version")
        raise PliantError(f"{model}: the folder holds no .safetensors weights")
    return folder


def _holds(folder: Path, suffixes: Sequence[str]) -> bool:
    """Models keep their weights at most two folders down."""
    return any(path.suffix in suffixes for depth in ("*", "*/*", "*/*/*") for path in folder.glob(depth))


def _from_hub(name: str, download: bool, files: list[str]) -> Path:
    require("A model from the hub", "huggingface_hub")
    from huggingface_hub import snapshot_download

    try:
        return Path(snapshot_download(name, allow_patterns=files, local_files_only=not (download and is_online())))
    except Exception as error:  # The hub's client raises many kinds, from several libraries.
        if not download:
            raise PliantError(
                f"{name}: no such folder, and no downloaded model of that name. To fetch it from the hub, pass "
                "--download, or in Blender tick Download and allow online access in the preferences"
            ) from None
        check_online(name)
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
        raise PliantError(f"{name}: the model could not be downloaded ({cause})") from None
