"""Finding a model's files and a device. No test reaches a hub: only its cache on the disk is read."""

import pytest

from pliant import PliantError
from pliant.engine.tasks import devices, weights


def test_a_folder_needs_safetensors(tmp_path):
    with pytest.raises(PliantError, match=r"no \.safetensors"):
        weights.model_folder(tmp_path)
    (tmp_path / "unet").mkdir()
    (tmp_path / "unet/weights.bin").write_bytes(b"x")
    with pytest.raises(PliantError, match="pickled"):
        weights.model_folder(tmp_path)
    (tmp_path / "unet/weights.safetensors").write_bytes(b"x")
    assert weights.model_folder(str(tmp_path)) == tmp_path
    with pytest.raises(PliantError, match="is a file"):
        weights.model_folder(tmp_path / "unet/weights.bin")


@pytest.mark.parametrize("name", ["no such folder", "a/b/c", "../missing", " "])
def test_what_is_neither_a_folder_nor_an_id_is_refused(name):
    with pytest.raises(PliantError, match="hub id"):
        weights.model_folder(name)


def test_a_hub_id_comes_from_the_cache_unless_the_user_consents(tmp_path, monkeypatch):
    constants = pytest.importorskip("huggingface_hub.constants")
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path))
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    with pytest.raises(PliantError, match="--download"):
        weights.model_folder("owner/name")
    snapshot = tmp_path / "models--owner--name/snapshots" / ("a" * 40)
    snapshot.mkdir(parents=True)
    (snapshot / "model.safetensors").write_bytes(b"x")
    (snapshot.parents[1] / "refs").mkdir()
    (snapshot.parents[1] / "refs/main").write_text(snapshot.name)
    assert weights.model_folder("owner/name") == snapshot


def test_devices_and_missing_libraries():
    assert devices.choose_device("cpu") == "cpu" and devices.choose_device() in ("cpu", "cuda", "mps")
    for name, cause in (("gpu", "not available"), ("cuda:99", "not available")):
        with pytest.raises(PliantError, match=cause):
            devices.choose_device(name)
    with pytest.raises(PliantError, match=r"missing: not_installed\. Install them in Pliant's preferences"):
        weights.require("This", "json", "not_installed")
