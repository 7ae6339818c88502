"""Batches, on the local cores and on a real Dask cluster on loopback."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

import pliant
from pliant.cli import main
from pliant.engine.base.errors import PliantError

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="kills processes")


def render(name, **more):
    return {"command": "render", "graph": "preset:dots", "output": name, "size": [96, 96]} | more


def jobs_file(folder, *jobs, encoding="utf-8", line_end="\n"):
    lines = [job if isinstance(job, str) else json.dumps(job, ensure_ascii=False) for job in jobs]
    (folder / "jobs.jsonl").write_bytes((line_end.join(lines) + line_end).encode(encoding))
    return folder / "jobs.jsonl"


def statuses(report):
    return [job["status"] for job in report["jobs"]]


def test_bad_jobs_stop_nothing_and_a_rerun_skips_what_is_finished(tmp_path, capsys):
    jobs = jobs_file(
        tmp_path,
        render("größe.png", values={"rotation": 10}),
        "{not json",
        ["mesh", "preset:cup", "-o", "cup.stl", "--resolution", 16],
        render("lost.png", graph="missing.json"),
        {"command": "fit", "graph": "preset:dots", "target": "größe.png", "output": "fitted.json"},
        {"args": ["render", "fitted.json", "--output=fitted.svg"]},
        {"command": "fit", "graph": "preset:dots", "target": "lost.png", "output": "never.json"},
        render("odd.png", colour=1),
        {"command": "register"},
        render("script.png", trust_scripts=True),
        encoding="utf-16",
        line_end="\r\n",
    )
    assert main(["batch", str(jobs), "--json"]) == 2
    printed = capsys.readouterr()
    report = json.loads(printed.out)
    assert statuses(report) == ["done", "failed", "done", "failed", "done", "done", *["failed"] * 4]
    causes = "JSON", "missing.json", "line 4", "colour", "no command", "--trust-scripts"
    assert all(
        cause in job["error"] for cause, job in zip(causes, (j for j in report["jobs"] if "error" in j), strict=True)
    )
    assert "jobs.jsonl: line 2" in printed.err and report["jobs"][4]["report"]["match"] > 0.9
    assert (tmp_path / "fitted.svg").read_text().count("<path")

    (tmp_path / "cup.stl").unlink()
    assert statuses(pliant.batch(jobs))[:6] == ["skipped", "failed", "done", "failed", "skipped", "skipped"]
    pliant.render("preset:dots", tmp_path / "größe.png", size=(80, 80))
    assert statuses(pliant.batch(jobs))[:6] == ["done", "failed", "skipped", "failed", "done", "done"]


def test_the_summary_lists_each_job(tmp_path, capsys):
    jobs = jobs_file(tmp_path, "# a comment", render("a.svg"), "", render("b.svg"))
    assert main(["batch", str(jobs), "--workers", "1"]) == 0
    assert capsys.readouterr().out.splitlines() == [
        f"line 2: done: {tmp_path / 'a.svg'}",
        f"line 4: done: {tmp_path / 'b.svg'}",
        "2 done, 0 skipped, 0 failed",
    ]
    with pytest.raises(PliantError, match="from 1 to"):
        pliant.batch(jobs_file(tmp_path, "# nothing"))


def workers_of(process):
    def is_worker(child):
        try:
            return any("launch.py" in word for word in child.cmdline())
        except psutil.Error:
            return False

    return list(filter(is_worker, process.children(recursive=True)))


def wait_for(condition):
    while not (found := condition()):  # The test's time limit ends this if it never comes.
        time.sleep(0.01)
    return found


def have_ended(processes):
    return all(not p.is_running() or p.status() == psutil.STATUS_ZOMBIE for p in processes)


@on_linux
def test_a_killed_worker_fails_only_its_own_job(tmp_path):
    killer = threading.Thread(target=lambda: wait_for(lambda: workers_of(psutil.Process()))[0].kill())
    killer.start()
    report = pliant.batch(jobs_file(tmp_path, render("a.png"), render("b.png")), workers=1)
    killer.join()
    assert statuses(report) == ["failed", "done"] and "killed" in report["jobs"][0]["error"]


@on_linux
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_batch_leaves_no_process_and_no_half_file(how, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    jobs = jobs_file(tmp_path, *(render(f"{n}.png", size=[1500, 1500]) for n in range(40)))
    command = subprocess.Popen(
        [sys.executable, "-m", "pliant", "batch", jobs], env=os.environ | {"TMPDIR": str(scratch)}
    )
    wait_for((tmp_path / "jobs.jsonl.done").exists)
    workers = workers_of(psutil.Process(command.pid))
    command.send_signal(how)
    assert command.wait() == (130 if how == signal.SIGINT else -how) and workers
    wait_for(lambda: have_ended(workers))
    assert not list(scratch.iterdir()) and not list(tmp_path.glob(".pliant*"))
    assert all(path.read_bytes().endswith(b"IEND\xaeB`\x82") for path in tmp_path.glob("*.png"))


@on_linux
def test_a_full_disk_keeps_the_old_file(tmp_path):
    """A limit on file sizes makes writes fail as a full disk does."""
    (tmp_path / "cup.stl").write_text("precious")
    pliant.mesh("preset:cup", tmp_path / "warm.stl", resolution=8)
    script = (
        "import resource, signal, sys; from pliant.cli import main; signal.signal(signal.SIGXFSZ, signal.SIG_IGN); "
    )
    script += "resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000)); sys.exit(main(sys.argv[1:]))"
    ran = subprocess.run(
        [sys.executable, "-c", script, "mesh", "preset:cup", "-o", "cup.stl"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert ran.returncode == 2 and "cup.stl: cannot be written" in ran.stderr and "Traceback" not in ran.stderr
    assert (tmp_path / "cup.stl").read_text() == "precious" and len(list(tmp_path.iterdir())) == 2


@on_linux
def test_a_cluster_finishes_when_a_worker_is_killed_midway(tmp_path):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path / "dask")}
    jobs = jobs_file(tmp_path, *(render(f"{n}.png") for n in range(5)), render("bad.png", graph="preset:none"))
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
        orphans = []

        def kill_one():
            wait_for(Path(f"{jobs}.done").exists)
            victim = psutil.Process(cluster.workers[0].pid)
            orphans.extend(wait_for(lambda: workers_of(victim)))
            victim.kill()

        (killer := threading.Thread(target=kill_one)).start()
        report = pliant.batch(jobs, scheduler=cluster.scheduler_address)
        killer.join()
        assert statuses(report) == ["done"] * 5 + ["failed"] and orphans and wait_for(lambda: have_ended(orphans))
        assert statuses(pliant.batch(jobs, scheduler=cluster.scheduler_address)) == ["skipped"] * 5 + ["failed"]
    assert len({(tmp_path / f"{n}.png").read_bytes() for n in range(5)}) == 1
