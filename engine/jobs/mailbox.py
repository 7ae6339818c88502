"""Messages between a job and its worker: JSON and arrays in files, never pickle.

Files can be polled without threads on every system, which pipes cannot.
"""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

_PLAIN = "json"


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.path.abspath(value)  # noqa: PTH100 (or it could be taken for a preset or a hub id)
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else vars(value)


def post(path: Path, message: Mapping[str, Any]) -> None:
    """The reader sees all of it or none."""
    arrays: dict[str, Any] = {key: value for key, value in message.items() if isinstance(value, np.ndarray)}
    plain = json.dumps({key: value for key, value in message.items() if key not in arrays}, default=_plain)
    partial = path.with_suffix(".part")
    with partial.open("wb") as file:
        np.savez(file, **arrays | {_PLAIN: np.frombuffer(plain.encode(), np.uint8)})
    partial.replace(path)


def collect(path: Path) -> dict[str, Any] | None:
    """The message, which is then gone, or None if there is none yet."""
    taken = path.with_suffix(".taken")
    try:
        path.replace(taken)
    except OSError:
        return None
    with np.load(taken, allow_pickle=False) as content:
        message = {key: content[key] for key in content.files}
    return {**json.loads(message.pop(_PLAIN).tobytes()), **message}
