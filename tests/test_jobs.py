import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import rendered

from pliant.engine.base.errors import PliantError
from pliant.engine.graph.json_format import to_json
from pliant.engine.graph.parameters import changed
from pliant.engine.jobs.job import Job
from pliant.engine.pattern import presets
from pliant.engine.pattern.fit.run import fit_pattern
from pliant.engine.pattern.fit.task import fit_in_memory

PICTURE = rendered(changed(presets.build("dots"), {"spacing_x": 0.2, "rotation": 10}))
REQUEST = {"options": {}, "graph": to_json(presets.build("dots")), "picture": PICTURE}
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="looks for processes in /proc")


@pytest.fixture(autouse=True)
def leaves_no_files(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    yield
    assert not list(tmp_path.iterdir())


def is_alive(process_id):
    status = Path(f"/proc/{process_id}/stat")
    return status.exists() and status.read_text().split()[2] != "Z"


def test_a_worker_streams_progress_and_gives_the_same_result():
    job = Job(fit_in_memory, REQUEST, previews=True)
    result = job.wait()
    assert job.fraction > 0 and job.take_preview().shape == PICTURE.shape
    assert result["values"]["spacing_x"] == fit_pattern(presets.build("dots"), PICTURE).values["spacing_x"]


def test_bad_input_comes_back_as_its_message():
    with pytest.raises(PliantError, match=r"flat\.png: the picture has only one colour"):
        Job(fit_in_memory, REQUEST | {"picture": 0 * PICTURE, "name": "flat.png"}).wait()


def test_a_missing_interpreter_is_named(tmp_path):
    with pytest.raises(PliantError, match="no-python"):
        Job(fit_in_memory, REQUEST, python=str(tmp_path / "no-python"))


@on_linux
def test_a_killed_worker_is_noticed():
    job = Job(fit_in_memory, REQUEST)
    os.kill(job.process_id, signal.SIGKILL)
    with pytest.raises(PliantError, match="killed"):
        job.wait()


@on_linux
def test_cancelling_ends_the_worker():
    job = Job(fit_in_memory, REQUEST)
    job.cancel()
    assert not is_alive(job.process_id)


@on_linux
def test_a_worker_does_not_outlive_its_parent(tmp_path):
    script = "import os; from pliant.engine.jobs.job import Job; from pliant.engine.jobs import compiling; "
    script += "print(Job(compiling.compile_kernels, {}).process_id, flush=True); os._exit(0)"
    worker = int(subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"TMPDIR": str(tmp_path)}))
    while is_alive(worker):  # The test's time limit ends this if it never does.
        time.sleep(0.1)
