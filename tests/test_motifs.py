import gzip
import re
import sys

import numpy as np
import pytest
from PIL import Image
from support import ROOT, by_resvg, match, resvg, tree

import pliant
from pliant.engine.base.errors import PliantError
from pliant.engine.geometry.artwork import silhouette
from pliant.engine.geometry.svg.files import read_motif

sys.path.append(str(ROOT / "benchmarks"))
from svg_reading import compared


def document(body, prologue=""):
    return (
        f'{prologue}<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 100 100" width="100" height="100">{body}</svg>'
    )


def cropped(picture):
    rows, columns = np.nonzero(picture.min(axis=2) < 0.98)
    crop = Image.fromarray(
        np.rint(picture[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1] * 255).astype(np.uint8)
    )
    return np.pad(
        np.asarray(crop.resize((200, 200), Image.Resampling.BOX), np.float32) / 255,
        ((60, 60), (60, 60), (0, 0)),
        constant_values=1,
    )


def likeness_to_resvg(path):
    artwork, notes = read_motif(path)
    ours = by_resvg(tree(lambda add: add("motif", artwork=artwork, size=0.98, own_colours=True)), 1200)
    return match(cropped(resvg(path.read_text(), width=1200, dpi=96)), cropped(ours)), notes


@pytest.mark.parametrize(
    "body",
    [
        '<path d="M10 10H90V90H10ZM30 30H70V70H30Z"/>',
        '<path fill-rule="evenodd" d="M10 10H90V90H10ZM30 30H70V70H30Z"/>',
        '<path d="M50 5L77 90L5 37H95L23 90Z" fill="teal"/>',
        '<g transform="rotate(20 50 50) skewX(10)"><ellipse cx="45" cy="50" rx="30" ry="15" fill="#f80"/></g>',
        '<path d="M10 60Q30 5 50 60T90 40" fill="none" stroke="red" stroke-width="9" stroke-linecap="round"/>',
        '<style>.a{fill:#07c}</style><defs><rect id="r" class="a" width="30" height="20" rx="6"/></defs>'
        '<use href="#r" x="5" y="5"/><use href="#r" x="50" y="60"/>',
        '<clipPath id="c"><circle cx="25" cy="25" r="20"/></clipPath>'
        '<g transform="scale(2)"><rect width="30" height="50" clip-path="url(#c)"/></g>',
        '<path d="M20 50A30 20 30 1 1 60 70Z" fill="green"/><circle cx="50" cy="50" r="9" fill="gold"/>'
        '<rect width="9" height="9" display="none"/>',
        '<style>g .a{fill:red!important}#b{fill:blue}</style><g><rect id="b" class="a" width="50" height="30" '
        'style="fill:lime"/></g>'
        '<circle cx="60" cy="60" r="30" fill="teal" stroke="gold" stroke-width="14" paint-order="stroke"/>',
        '<symbol id="s" viewBox="0 0 10 10"><circle cx="8" cy="5" r="5" fill="currentColor"/></symbol>'
        '<use href="#s" width="60" height="40" color="navy"/><svg y="50" width="40" height="40"><circle r="60"/></svg>',
        '<switch><rect width="90" height="90" systemLanguage="fr"/><path d="M10 10T20 80s60 -9 60 -60" fill="none" '
        'stroke="red" stroke-width="8" stroke-dasharray="20 6" stroke-miterlimit="9"/></switch>',
        '<g opacity=".5"><circle cx="40" cy="40" r="30" fill="red"/><circle cx="60" cy="60" r="30" fill="blue"/>'
        '<rect x="10" y="45" width="80" height="10" fill-opacity=".5"/></g>',
        '<linearGradient id="g" x2=".3" y2=".2" spreadMethod="reflect"><stop stop-color="red"/><stop offset=".6" '
        'stop-color="blue" stop-opacity=".4"/></linearGradient>'
        '<rect x="9" y="9" width="80" height="60" fill="url(#g)"/>',
        '<radialGradient id="g"><stop stop-color="white"/><stop offset="1" stop-color="#888"/>'
        '</radialGradient><mask id="m">'
        '<ellipse cx="50" cy="50" rx="40" ry="25" fill="url(#g)"/></mask><rect width="99" height="99" mask="url(#m)"/>',
        '<pattern id="p" width="20" height="20" patternUnits="userSpaceOnUse" patternTransform="rotate(30)">'
        '<rect width="12" height="8" fill="teal"/></pattern>'
        '<circle cx="50" cy="50" r="45" fill="url(#p)" stroke="black"/>',
        '<rect x="30" y="40" width="40" height="20" transform="rotate(30)" transform-origin="center"/>'
        '<rect x="900" width="9" height="9"/>'
        '<circle cx="55" cy="50" r="20" fill="gold" style="mix-blend-mode:multiply"/>',
    ],
)
def test_artwork_looks_as_resvg_draws_it(body, tmp_path):
    (tmp_path / "art.svg").write_text(document(body))
    likeness, notes = likeness_to_resvg(tmp_path / "art.svg")
    assert likeness > 0.97 and not notes


def test_real_files_are_within_a_hundredth_of_resvgs_pixels(shared):
    results = [compared(path) for path in (shared / "data/svg").glob("*.svg")]
    assert results and all(max(as_motif, as_picture) <= 0.01 for as_motif, as_picture, _ in results)


@pytest.mark.parametrize(
    ("body", "feature"),
    [
        ("<text>Hi</text>", "text"),
        ('<image href="neighbour.png"/>', "pictures"),
        ('<circle r="9" filter="url(#f)"/>', "filters"),
        ('<path d="M0 0L9 9" marker-end="url(#m)"/>', "markers"),
        ('<use href="neighbour.svg#a"/>', "another file"),
        ('<style>@import "neighbour.css";</style>', "@import"),
        ('<circle r="9" clip-path="circle()"/>', "clip-path"),
        (
            '<pattern id="p" width="1" height="1"><circle r="9" fill="url(#p)"/></pattern>'
            '<circle r="9" fill="url(#p)"/>',
            "itself",
        ),
    ],
)
def test_what_is_not_drawn_is_named(body, feature, tmp_path):
    (tmp_path / "art.svg").write_text(document(f'<circle cx="50" cy="50" r="30"/>{body}'))
    assert feature in " ".join(read_motif(tmp_path / "art.svg")[1])


def test_a_backdrop_is_no_part_of_the_silhouette(tmp_path):
    body = (
        '<rect width="100" height="100" fill="#fff"/><path d="M20 20H70V70H20Z"/>'
        '<path d="M30 30H40V40H30Z" fill="#fff"/>'
    )
    (tmp_path / "art.svg").write_text(document(body))
    assert silhouette(read_motif(tmp_path / "art.svg")[0]).area.area == pytest.approx(0.96, abs=0.005)


def test_tasks_take_an_svg_as_their_picture_and_pass_its_warnings_on(tmp_path):
    dots = "".join(f'<circle cx="{12.5 * x}" cy="{12.5 * y}" r="4"/>' for x in range(9) for y in range(9))
    (path := tmp_path / "dots.svg").write_text(
        document(f'<rect width="100" height="100" fill="gold"/>{dots}<text>A</text>')
    )
    reports = [
        pliant.fit("preset:dots", path, tmp_path / "fit.json"),
        pliant.trace(path, tmp_path / "trace.json"),
        pliant.expand(path, tmp_path / "wide.png", size=(500, 500)),
        pliant.synthesize(path, tmp_path / "grown.png", size=(128, 128)),
    ]
    assert all("text is left out" in report["warnings"][0] for report in reports)
    assert min(report["match"] for report in reports[:2]) > 0.97


def test_original_curves_are_kept(tmp_path):
    (tmp_path / "art.svg").write_text(document('<path d="M0 50C20 20 80 20 100 50C80 80 20 80 0 50Z"/>'))
    assert re.findall("[A-Z]", read_motif(tmp_path / "art.svg")[0]) == list("MCCZ")


def test_files_as_people_save_them(tmp_path):
    text = document('<title>é</title><circle cx="50" cy="50" r="30"/>')
    forms = [
        text.encode(),
        text.encode("utf-16"),
        ("\ufeff\r\n" + text).encode(),
        ('<?xml version="1.0" encoding="ISO-8859-1"?>' + text).encode("latin-1"),
        ('<!DOCTYPE svg [<!ENTITY ns "http://example.invalid/ns">]>' + text).encode(),
        gzip.compress(text.encode()),
    ]
    results = set()
    for form in forms:
        (tmp_path / "art.svg").write_bytes(form)
        results.add(read_motif(tmp_path / "art.svg")[0])
    assert len(results) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (document("<text>&x;</text>", '<!DOCTYPE svg [<!ENTITY x SYSTEM "neighbour.txt">]>'), "entities"),
        (document("&b;", '<!DOCTYPE svg [<!ENTITY a "a"><!ENTITY b "&a;&a;">]>'), "entities"),
        (document('<g id="a"><use href="#a"/></g>'), "loop"),
        (
            document(
                '<g id="g0"/>' + "".join(f'<g id="g{i + 1}">' + f'<use href="#g{i}"/>' * 9 + "</g>" for i in range(9))
            ),
            "limit",
        ),
        (document("<text>Hello</text>"), "nothing filled.*text is left out"),
        (document('<rect width="5furlong" height="9"/>'), "furlong"),
        (
            document(
                '<pattern id="p" width=".008" height=".008"><circle r=".5"/></pattern>'
                '<rect width="99" height="99" fill="url(#p)"/>'
            ),
            "limit",
        ),
        (document("<g>"), "not valid SVG"),
        ("<html/>", "not an SVG"),
    ],
)
def test_bad_files_are_refused(text, cause, tmp_path):
    (tmp_path / "bad.svg").write_text(text)
    with pytest.raises(PliantError, match=f"bad.svg.*{cause}"):
        read_motif(tmp_path / "bad.svg")
