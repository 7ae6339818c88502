"""Whether Pliant may download. Under Blender its Allow Online Access decides, also for the processes that it starts."""

import os
from collections.abc import Callable

from .errors import PliantError

OFFLINE_ADVICE = "downloading needs Allow Online Access, under System in Blender's preferences"
_VARIABLE = "PLIANT_OFFLINE"
# The extension adds Blender's setting here.
permissions: list[Callable[[], bool]] = []


def is_online() -> bool:
    return not os.environ.get(_VARIABLE) and all(allows() for allows in permissions)


def check_online(what: object) -> None:
    if not is_online():
        raise PliantError(f"{what}: {OFFLINE_ADVICE}")


def child_variables(may_download: bool) -> dict[str, str]:
    return {} if may_download and is_online() else {_VARIABLE: "1", "HF_HUB_OFFLINE": "1"}
