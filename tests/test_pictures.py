import base64
import importlib.util
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageCms
from scipy.ndimage import gaussian_filter
from support import match, rendered, resvg, save

from pliant.engine.base.errors import PliantError
from pliant.engine.graph.parameters import changed
from pliant.engine.image.colour import parse_colour, to_hex, to_linear, to_srgb
from pliant.engine.image.compare import blurred
from pliant.engine.image.lighting import evenly_lit
from pliant.engine.image.palette import find_palette
from pliant.engine.image.read import opaque, read_picture
from pliant.engine.image.repeat.autocorrelation import find_lattices
from pliant.engine.image.write import to_bytes, write_png
from pliant.engine.pattern import presets

PICTURE = rendered(presets.build("tiles"), 96)[:64]


@pytest.mark.parametrize(
    ("kind", "options"), [("PNG", {}), ("TIFF", {}), ("BMP", {}), ("TGA", {}), ("WEBP", {"lossless": True})]
)
def test_the_content_decides_the_format(kind, options, tmp_path):
    path = save(PICTURE, tmp_path / "größe 図.jpg", format=kind, **options)
    assert np.abs(read_picture(path)[..., :3] - PICTURE).max() < 0.003


def test_sixteen_bit_grey_keeps_its_tones(tmp_path):
    ramp = np.tile(np.linspace(0, 1, 64), (4, 1))
    Image.fromarray(np.rint(ramp * 65535).astype(np.uint16)).save(tmp_path / "deep.png")
    assert np.abs(read_picture(tmp_path / "deep.png")[..., 1] - ramp).max() < 0.003


def test_a_sideways_photo_is_turned_upright(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    path = save(np.rot90(PICTURE), tmp_path / "photo.jpg", exif=exif, quality=100, subsampling=0)
    assert match(PICTURE, read_picture(path)[..., :3]) > 0.98


def test_cmyk_and_colour_profiles(tmp_path):
    image = Image.open(save(PICTURE, tmp_path / "plain.png"))
    image.convert("CMYK").save(tmp_path / "print.jpg", quality=100)
    assert match(PICTURE, read_picture(tmp_path / "print.jpg")[..., :3]) > 0.98
    # sRGB's profile with its red and blue primaries exchanged.
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    swapped = profile.replace(b"rXYZ", b"?XYZ").replace(b"bXYZ", b"rXYZ").replace(b"?XYZ", b"bXYZ")
    path = save(PICTURE[..., ::-1], tmp_path / "tagged.png", icc_profile=swapped)
    assert match(PICTURE, read_picture(path)[..., :3]) > 0.98


def test_pngsuite_decodes_as_resvg_decodes_it(shared):
    wrong, paths = [], sorted((shared / "data/pngsuite").glob("[!x]*.png"))
    for path in paths:
        ours = read_picture(path)
        size = f'width="{ours.shape[1]}" height="{ours.shape[0]}"'
        data = base64.b64encode(path.read_bytes()).decode()
        theirs = resvg(
            f'<svg xmlns="http://www.w3.org/2000/svg" {size}>'
            f'<image {size} image-rendering="optimizeSpeed" href="data:image/png;base64,{data}"/></svg>'
        )
        if np.abs(
            ours[..., :3] * ours[..., 3:] + 1 - ours[..., 3:] - theirs
        ).max() > 0.012 and not path.name.startswith("exif"):
            wrong.append(path.name)
    assert paths and not wrong


def test_white_ink_on_nothing_stays_visible():
    picture = np.ones((8, 8, 4), np.float32)
    picture[:4, :, 3] = 0
    assert np.ptp(opaque(picture)) == 1


def test_bad_pictures_name_the_file_and_the_cause(tmp_path):
    whole = save(PICTURE, tmp_path / "whole.png").read_bytes()
    header = b"IHDR" + struct.pack(">II", 12_000, 12_000) + whole[24:29]
    huge = whole[:12] + header + struct.pack(">I", zlib.crc32(header)) + whole[33:]
    for content, cause in (
        (whole[: len(whole) // 2], "truncated"),
        (b"", "empty"),
        (b"words", "not a picture"),
        (huge, "limit"),
    ):
        (tmp_path / "bad.png").write_bytes(content)
        with pytest.raises(PliantError, match=f"bad.png.*{cause}"):
            read_picture(tmp_path / "bad.png")


@given(st.binary(min_size=3, max_size=3))
def test_colours_survive_their_conversions(channels):
    colour = parse_colour("#" + channels.hex())
    assert to_hex([to_srgb(to_linear(channel)) for channel in colour]) == "#" + channels.hex()


def test_our_match_is_the_judges_match(shared):
    spec = importlib.util.spec_from_file_location("score", shared / "tools/score.py")
    spec.loader.exec_module(score := importlib.util.module_from_spec(spec))
    shifted = np.roll(PICTURE, 1, axis=1)
    assert match(PICTURE, shifted) == pytest.approx(score.match(PICTURE, shifted), abs=0.005)


@pytest.mark.parametrize("quality", [None, 70])
def test_the_palette_is_the_trees_colours(quality, tmp_path):
    picture = rendered(changed(presets.build("stripes_dots"), {"rotation": 20}), 384)
    if quality:
        picture = read_picture(save(picture, tmp_path / "lossy.jpg", quality=quality))[..., :3]
    found = find_palette(picture).colours
    expected = np.array([parse_colour(text) for text in ("#fdf0d5", "#003049", "#c1121f")])
    assert len(found) == 3 and np.abs(found[:, None] - expected).max(axis=2).min(axis=0).max() < (
        0.04 if quality else 0.003
    )


def test_a_line_too_thin_to_be_flat_still_gives_its_colour():
    found = find_palette(rendered(changed(presets.build("rings"), {"line_width": 0.004}), 384)).colours
    assert len(found) == 2 and np.abs(found[1] - parse_colour("#9e2a2b")).max() < 0.05


@settings(max_examples=15)
@given(st.floats(0.06, 0.25), st.floats(0.06, 0.25), st.floats(-0.5, 0.5), st.floats(-180, 180))
def test_the_lattice_is_found_to_a_fraction_of_a_pixel(across, up, shear, degrees):
    values = {"spacing_x": across, "spacing_y": up, "shear": shear, "rotation": degrees, "radius": 0.02}
    found = find_lattices(rendered(changed(presets.build("dots"), values), 256))[0].vectors
    turned = np.array([across, shear * across + 1j * up]) * np.exp(1j * np.radians(degrees)) * 256
    truth = np.stack([turned.real, -turned.imag], axis=1)
    steps = np.rint(truth @ np.linalg.inv(found))
    assert abs(np.linalg.det(steps)) == pytest.approx(1) and np.abs(steps @ found - truth).max() < 0.3


def test_stripes_have_one_vector():
    lattice = find_lattices(rendered(changed(presets.build("stripes"), {"rotation": 30}), 256))[0]
    assert lattice.is_stripes and lattice.cell_size == pytest.approx(0.11 * 256, abs=0.1)


def test_uneven_light_is_removed_and_even_light_is_left_alone():
    picture = rendered(presets.build("bricks"), 384)
    assert evenly_lit(picture) is picture
    y, x = np.indices(picture.shape[:2]) / 384
    lit = picture * (0.45 + 0.55 * np.exp(-((x - 0.8) ** 2 + y**2) / 0.6))[..., None].astype(np.float32)
    relit = evenly_lit(lit)
    assert match(picture, lit) < 0 and match(picture, relit * picture.mean() / relit.mean()) > 0.85


def test_lab_basins_and_regions_agree_with_scikit_image():
    from scipy.ndimage import gaussian_filter
    from skimage import color, measure, segmentation

    from pliant.engine.image.colour import to_lab
    from pliant.engine.image.regions import basins, equal_regions

    def is_same_partition(ours, theirs):
        return len(np.unique(ours)) == len(np.unique(theirs)) == len(np.unique(ours * 100_000 + theirs))

    generator = np.random.default_rng(0)
    picture, heights = generator.random((20, 30, 3), np.float32), gaussian_filter(generator.random((60, 50)), 1.5)
    np.testing.assert_allclose(to_lab(picture), color.rgb2lab(picture), atol=1e-3)
    assert is_same_partition(basins(heights), segmentation.watershed(heights))
    values = generator.integers(1, 4, (40, 30))
    assert is_same_partition(equal_regions(values), measure.label(values, connectivity=1))


@pytest.mark.parametrize("shape", [(1, 1, 3), (700, 501, 3), (3, 140_000, 4)])
def test_a_png_in_bands_is_one_valid_stream(shape, tmp_path):
    picture = np.random.default_rng(0).uniform(-0.1, 1.1, shape).astype(np.float32)
    write_png(picture, tmp_path / "bands.png")
    assert np.array_equal(Image.open(tmp_path / "bands.png"), to_bytes(picture))
    # Pillow does not read as far as the stream's checksum.
    rest, stream = (tmp_path / "bands.png").read_bytes()[8:], b""
    while rest:
        end = 8 + int.from_bytes(rest[:4])
        assert zlib.crc32(rest[4:end]) == int.from_bytes(rest[end : end + 4])
        rest, stream = rest[end + 4 :], stream + rest[8:end] * (rest[4:8] == b"IDAT")
    assert len(zlib.decompress(stream)) == picture.size + len(picture)


@pytest.mark.parametrize("seed", range(8))
def test_the_blur_is_scipys(seed):
    generator = np.random.default_rng(seed)
    picture, sigma = generator.random(generator.integers(1, (40, 40, 6)), np.float32), generator.uniform(0, 6)
    assert blurred(picture, sigma) == pytest.approx(gaussian_filter(picture, (sigma, sigma, 0)), abs=1e-6)
