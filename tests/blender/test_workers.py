"""Which Python a job runs on, and whether it may download."""

import json
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import bpy
import pytest
from scene import added

import pliant
from pliant import cli
from pliant.engine.base import folders
from pliant.engine.setup import environments


@pytest.fixture
def broken_environment(tmp_path, monkeypatch):
    """As when the Blender that made it has been removed."""
    monkeypatch.setattr(folders, "_extension_folder", tmp_path)
    monkeypatch.setenv("PLIANT_CACHE", str(folders._system_folder()))
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "env-a"], check=True)
    (tmp_path / environments.CURRENT).write_text("env-a")
    (python := environments.python_in(tmp_path / "env-a")).unlink()
    python.symlink_to(tmp_path / "gone")
    pliant.render("preset:stripes", tmp_path / "a.png", size=(96, 96), values={"rotation": 20})
    monkeypatch.chdir(tmp_path)


def test_only_jobs_that_need_torch_depend_on_its_environment(broken_environment, tmp_path, capfd):
    tree = added("stripes")
    bpy.ops.pliant.fit(target=str(tmp_path / "a.png"))
    assert tree.fit_match > 0.9
    bpy.context.scene.pliant_fit.method = "genetic"
    with pytest.raises(RuntimeError, match=r"does not work.*reinstall or remove"):
        bpy.ops.pliant.fit()
    words = ["fit", "preset:stripes", "a.png", "-o"]
    assert cli.main([*words, "a.json"]) == 0 and cli.main([*words, "b.json", "--method=genetic"]) == 2
    jobs = [[*words, "c.json", "--method", "genetic"], [*words, "d.json"]]
    (tmp_path / "jobs.jsonl").write_text("\n".join(map(json.dumps, jobs)))
    bpy.ops.pliant.batch(filepath=str(tmp_path / "jobs.jsonl"))
    assert sorted(path.name for path in tmp_path.glob("*.json")) == ["a.json", "d.json"]
    bpy.ops.pliant.remove_torch()
    assert not environments.exists_in(tmp_path)


def test_nothing_is_downloaded_while_online_access_is_off(tmp_path, monkeypatch, capfd):
    pytest.importorskip("torch")
    asked = []

    class Counting(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Counting) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.chdir(tmp_path)
        pliant.render("preset:stripes", "a.png", size=(64, 64))
        material = pliant.add_material("advanced_brick", "a.blend")["material"]
        words = ["fit-material", "a.blend", material, "a.png", "-o", "b.blend", "--loss", "vgg", "--weights"]
        words.append(f"http://127.0.0.1:{server.server_port}/vgg19.pth")
        (tmp_path / "jobs.jsonl").write_text(json.dumps(words))
        bpy.ops.pliant.batch(filepath=str(tmp_path / "jobs.jsonl"))
        assert not bpy.app.online_access and not asked and "Allow Online Access" in capfd.readouterr().out
        monkeypatch.setattr(bpy.context.preferences.system, "use_online_access", True)
        bpy.ops.pliant.batch(filepath=str(tmp_path / "jobs.jsonl"))
        server.shutdown()
    assert asked == ["/vgg19.pth"]
