"""The script that a worker process runs. It loads the package under the name that its parent uses.

That way the two share numba's cache, which records module names.
"""

import importlib
import importlib.util
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from types import ModuleType


def _wait_for_parent() -> None:
    """The parent holds standard input open, so it ends when the parent does, however that happens."""
    if sys.platform == "win32":  # There a pending read would block the loading of libraries.
        import _winapi
        import msvcrt

        with suppress(OSError):
            while _winapi.PeekNamedPipe(msvcrt.get_osfhandle(0)):
                time.sleep(0.2)
    else:
        while os.read(0, 1):
            pass


def _leave_with_parent(folder: Path) -> None:
    _wait_for_parent()
    shutil.rmtree(folder, ignore_errors=True)
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(os.getpid())], creationflags=subprocess.CREATE_NO_WINDOW)
    else:
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)


def _load_package(name: str) -> None:
    root = Path(__file__).parents[2]
    parts = name.split(".")
    for count in range(1, len(parts)):
        sys.modules[".".join(parts[:count])] = ModuleType(".".join(parts[:count]))
    spec = importlib.util.spec_from_file_location(name, root / "__init__.py", submodule_search_locations=[str(root)])
    assert spec and spec.loader
    sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])


def _main(folder: Path) -> None:
    threading.Thread(target=_leave_with_parent, args=(folder,), daemon=True).start()
    launch = json.loads((folder / "launch").read_text())
    sys.path[:0] = launch["paths"]
    _load_package(launch["package"])
    worker = importlib.import_module(f"{launch['package']}.engine.jobs.worker")
    worker.serve(getattr(importlib.import_module(launch["module"]), launch["function"]), folder, launch["previews"])


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
