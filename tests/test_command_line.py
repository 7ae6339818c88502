import json
import re
import subprocess
import sys

import numpy as np
import pytest
from support import SAMPLES, match, resvg, save, tree

import pliant
from pliant.cli import main
from pliant.engine.base import files
from pliant.engine.graph.json_format import write_graph
from pliant.engine.image.read import read_picture


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_main_job_in_a_process_of_its_own():
    pliant.render(
        "preset:bricks", "target.png", size=(400, 300), values={"spacing_x": 0.27, "rotation": 12, "colour": "#336699"}
    )
    words = [
        "fit",
        "preset:bricks",
        "target.png",
        "-o",
        "fitted.json",
        "--lock",
        "shear",
        "--compare",
        "sheet.png",
        "--json",
    ]
    finished = subprocess.run([sys.executable, "-m", "pliant", *words], capture_output=True, text=True, check=True)
    report = json.loads(finished.stdout)
    assert report["quality"] == "good" and report["seconds"] > 0 and "%" in finished.stderr
    assert (
        report["parameters"]["spacing_x"] == pytest.approx(0.27, abs=1e-3)
        and report["parameters"]["colour"] == "#336699"
    )
    assert main(["render", "fitted.json", "-o", "after.png", "--size", "400x300"]) == 0
    assert match(read_picture("target.png")[..., :3], read_picture("after.png")[..., :3]) > 0.97
    assert read_picture("sheet.png").shape[1] > 1200


def test_a_wide_picture_is_the_bottom_of_the_square_one_and_windows_continue_it(tmp_path):
    main(["render", "preset:stars", "-o", "square.png", "--size", "200x200"])
    main(["render", "preset:stars", "-o", "wide.png", "--size", "200x100"])
    main(["render", "preset:stars", "-o", "around.svg", "--size", "600x600", "--window=-1,-1,2,2"])
    square = read_picture("square.png")[..., :3]
    assert np.abs(square[100:] - read_picture("wide.png")[..., :3]).max() < 0.07
    assert match(square, resvg((tmp_path / "around.svg").read_text())[200:400, 200:400]) > 0.95


def test_presets_are_listed(capsys):
    assert main(["presets", "--json"]) == 0
    assert (
        {"dots", "stripes", "bricks", "honeycomb"}
        <= set(json.loads(capsys.readouterr().out)["presets"])
        == set(pliant.presets())
    )


def test_a_motif_file_replaces_the_leaf(tmp_path):
    (tmp_path / "box.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg"><rect width="9" height="9"/><text>a</text></svg>'
    )
    values = {"size": 0.1, "spacing_x": 0.2, "spacing_y": 0.2, "colour": "#000", "ground": "#fff"}
    report = pliant.render("preset:motif_grid", "boxes.png", motif="box.svg", values=values)
    assert report["warnings"] == ["box.svg: text is left out"]
    assert 1 - read_picture("boxes.png")[..., 0].mean() == pytest.approx(0.25, abs=0.01)


def test_scripts_need_the_flag_and_cannot_spoil_the_report(capsys):
    write_graph(
        tree(lambda add: add("script", source="print('noise')\ndef pattern():\n    return circle()")), "script.json"
    )
    assert main(["render", "script.json", "-o", "out.png"]) == 2
    assert "--trust-scripts" in capsys.readouterr().err
    assert main(["render", "script.json", "-o", "out.png", "--trust-scripts", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["output"] == "out.png"


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("fit preset:dots absent.png -o kept.json", "absent.png: no such file"),
        ("fit preset:dots flat.png -o kept.json", "flat.png: the picture has only one colour"),
        ("fit preset:dots flat.png -o kept.json --lock radios", "no parameter is named 'radios'"),
        ("fit preset:dots flat.png -o kept.json --compare flat.png", "overwrite an input"),
        ("fit preset:dots flat.png -o nowhere/out.json", "folder does not exist"),
        ("render preset:blobs -o flat.png", "no preset is named 'blobs'"),
        ("render kept.json -o flat.png --set Grid.spacing_x=0", "kept.json: node 'Grid'.*spacing is zero"),
        ("render preset:dots -o flat.png --set radius=wide", "'wide' is not a number"),
        ("render preset:stars -o flat.png --set points=4.5", "not a whole number"),
        ("render preset:dots -o flat.png --size 99999x99999", "from 1 to 16,384"),
        ("render preset:dots -o flat.png --size big", "size must be a width and a height"),
        ("render preset:dots -o flat.png --window=1,0,0,1", "X0 < X1"),
        ("render preset:dots -o kept.json", "must end in .png or .svg"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_harms_nothing(command, cause, capsys, tmp_path):
    save(np.full((32, 32, 3), 0.5), "flat.png")
    write_graph(tree(SAMPLES["nested"]), "kept.json")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(command.split()) == 2
    printed = capsys.readouterr()
    assert not printed.out and len(printed.err.splitlines()) == 1 and re.search(cause, printed.err)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.png").write_bytes(b"old")
    monkeypatch.setattr(files.os, "fsync", full)
    with pytest.raises(pliant.PliantError, match="no space left"):
        pliant.render("preset:dots", "out.png")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]
