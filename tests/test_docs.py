"""The manual's commands and snippets run, and its links lead somewhere."""

import re
import runpy
import shlex

import pytest
from PIL import Image
from support import PAGES, ROOT, blocks_of, lay_out_examples

from pliant.cli import main


def commands_of(page):
    return re.findall(r"^pliant (.*)$", "".join(blocks_of(page, "sh")).replace("\\\n", ""), re.MULTILINE)


def snippets_of(page):
    return [block for block in blocks_of(page, "python") if block.startswith("import pliant\n")]


@pytest.mark.parametrize("page", [p for p in PAGES if commands_of(p) or snippets_of(p)], ids=lambda page: page.name)
def test_the_documented_commands_and_snippets_run(page, tmp_path, monkeypatch):
    if page.name == "materials.md":
        pytest.importorskip("bpy")
    monkeypatch.chdir(tmp_path)
    lay_out_examples()
    for command in commands_of(page):
        assert main(shlex.split(command)) == 0, command
    for snippet in snippets_of(page):
        exec(snippet, {})


def test_the_documented_graph_draws(tmp_path):
    (tmp_path / "example.json").write_text(blocks_of(ROOT / "docs/reference.md", "json")[0])
    assert main(["render", str(tmp_path / "example.json"), "-o", str(tmp_path / "example.png")]) == 0
    assert len(Image.open(tmp_path / "example.png").getcolors(9999)) > 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("name", ["node_reference.py", "option_reference.py"])
def test_the_generated_pages_are_current(name):
    tool = runpy.run_path(str(ROOT / "tools" / name))
    assert tool["PAGE"].read_text(encoding="utf-8") == tool["page"](), f"run tools/{name}"
