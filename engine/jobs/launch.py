"""The script that a worker process runs. It loads the package under the name that its parent uses.

That way the two share numba's cache, which records module names.
"""

import importlib
import importlib.util
import json
import os
import shutil
import sys
import threading
from pathlib import Path
from types import ModuleType


def _leave_with_parent(folder: Path) -> None:
    """The parent holds standard input open, so it ends when the parent does, however that happens."""
    while os.read(0, 1):
        pass
    shutil.rmtree(folder, ignore_errors=True)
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
    launch = json.loads((folder / "launch").read_text())
    sys.path[:0] = launch["paths"]
    _load_package(launch["package"])
    worker = importlib.import_module(f"{launch['package']}.engine.jobs.worker")
    task = worker.load(launch["task"])
    # Only now: on Windows a pending read of standard input blocks the loading of libraries.
    threading.Thread(target=_leave_with_parent, args=(folder,), daemon=True).start()
    worker.serve(task, folder, launch["previews"])
    _leave_with_parent(folder)


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
