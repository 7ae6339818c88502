"""The statistics and the verdict, the tilings, heights from normals, and the Gram loss of trained ResNets."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter, label
from skimage import data

from pliant import PliantError
from pliant.engine.base import jit
from pliant.engine.image.maps import normal_map
from pliant.engine.image.photo.front_end import prepared
from pliant.engine.image.photo.source import Source
from pliant.engine.material.compiled import pixel_centres
from pliant.engine.material.make import families
from pliant.engine.material.make.chips import find_chips
from pliant.engine.material.make.placing import find_tilings, tiles_at
from pliant.engine.material.make.search import Search
from pliant.engine.material.make.surface import surface_of
from pliant.engine.material.make.tilings import Tiling, herringbone, hexagons, rows, weave
from pliant.engine.material.maps import height_of
from pliant.engine.material.structure import Structure, _piece_size
from pliant.engine.material.target import Target
from pliant.engine.material.verdict import judged


def clouds(seed, sigma):
    field = gaussian_filter(np.random.default_rng(seed).normal(size=(256, 256)), sigma, mode="wrap")
    return field / field.std()


def veined(seed):
    return (
        0.8 - 0.5 * np.exp(-np.square((clouds(seed, 12) + 0.1 * clouds(seed + 9, 2)) / 0.12)) + 0.03 * clouds(seed, 1)
    )


def banded(seed):
    depth = np.indices((256, 256))[0] + 40 + 6 * clouds(seed, 25)
    return 0.5 + 0.15 * np.interp(depth, np.arange(512), clouds(seed, 1.5)[::99].ravel()[:512])


def scrambled(grey):
    """The same spectrum and the same histogram, with no lines left."""
    field = np.fft.ifft2(np.abs(np.fft.fft2(grey)) * np.exp(1j * np.angle(np.fft.fft2(clouds(5, 0))))).real
    return like(field, grey)


def like(field, grey):
    return np.sort(grey.ravel())[field.ravel().argsort().argsort()].reshape(grey.shape)


def verdict(first, second):
    first, second = (np.dstack([grey] * 3).astype(np.float32) for grey in (first, second))
    return judged(Target(first, "picture"), second)


def test_veins_and_bands_are_told_from_blotches_of_the_same_colours():
    assert verdict(veined(0), like(veined(1), veined(0))).quality == "good"
    assert verdict(banded(0), np.roll(banded(0), 90, axis=1)[::-1]).quality == "good"
    for lost in (verdict(veined(0), scrambled(veined(0))), verdict(banded(0), like(clouds(3, 2), banded(0)))):
        assert lost.quality == "poor" and "lines" in lost.words
    assert "colours" in verdict(veined(0), veined(0) - 0.2).words


@pytest.mark.parametrize("level", [-1, 0.3, 1.5])
def test_pieces_have_the_sizes_that_scipy_finds(level):
    detail = np.ascontiguousarray(clouds(1, 0.6)[:70, :91], np.float32)
    sizes = np.bincount(label(detail > level, np.ones((3, 3)))[0].ravel())[1:]
    assert _piece_size(detail, level) == pytest.approx(sizes @ np.log(sizes.clip(max=50)) / (sizes.sum() + 20))


def test_a_net_of_cracks_is_told_from_short_strokes():
    def pieces(seed, shown):
        lines = np.exp(-np.square(clouds(seed, 5) / 0.1)) * (clouds(seed + 1, 2) > shown)
        return Structure(np.ones((256, 256), bool), 1, nets=True)(0.3 * clouds(seed + 2, 0) - 3 * lines)[0, -2]

    assert pieces(0, -9) - pieces(0, 0) > 5 * abs(pieces(0, -9) - pieces(3, -9))


@settings(max_examples=20)
@given(st.sampled_from([rows, hexagons, herringbone, weave]), st.floats(1.2, 5), st.floats(-3, 3))
def test_a_tiling_repeats_on_its_lattice_and_each_tile_has_its_area(kind, ratio, angle):
    tiling = Tiling(kind, 0.1 * ratio, 0.1, angle)
    places, turn = pixel_centres(200, 200) * 2, np.exp(1j * angle)
    found = tiles_at(tiling, places)
    for step in (complex(*vector) * turn for vector in tiling.lattice()):
        assert (
            np.abs(tiles_at(tiling, places + np.array([[step.real], [step.imag]]))["Edge"] - found["Edge"]).mean()
            < 1e-4
        )
    areas = np.unique(found["Random"], return_counts=True)[1] / 100**2
    assert kind is weave or (np.median(areas) == pytest.approx(0.01 * ratio, rel=0.05) and found["Edge"].min() > -1e-9)


def test_herringbone_is_found_with_its_size_and_angle():
    found = tiles_at(Tiling(herringbone, 0.42, 0.1, 0.6, origin=(0.2, 0.1)), pixel_centres(256, 256))
    grey = ((found["Edge"] > 0.003) * (0.5 + 0.2 * found["Random"])).reshape(256, 256) + 0.04 * clouds(0, 1)
    best = find_tilings(Target(np.dstack([grey] * 3), "floor"))[0]
    assert best.kind is herringbone
    assert (best.length, best.width, best.angle % (np.pi / 2)) == pytest.approx((0.42, 0.1, 0.6), rel=0.03)


def test_bricks_that_do_not_line_up_are_measured_by_their_ends():
    found = tiles_at(Tiling(rows, 0.23, 0.07, 0, scatter=1), pixel_centres(256, 256))
    grey = np.where(found["Edge"] > 0.005, 0.3, 0.8).reshape(256, 256) + 0.02 * clouds(0, 1)
    best = find_tilings(Target(np.dstack([grey] * 3), "wall"))[0]
    assert best.kind is rows and best.scatter and (best.length, best.width) == pytest.approx((0.23, 0.07), rel=0.08)


def test_a_close_up_of_four_tiles_has_their_size():
    found = tiles_at(Tiling(rows, 0.5, 0.5, 0, offset=0, origin=(0.25, 0.25)), pixel_centres(256, 256))
    grey = np.where(found["Edge"] > 0.008, 0.4, 0.8).reshape(256, 256) + 0.03 * clouds(0, 1)
    best = find_tilings(Target(np.dstack([grey] * 3), "floor"))[0]
    assert best.kind is rows and (best.length, best.width, best.offset) == pytest.approx((0.5, 0.5, 0), rel=0.03)


def test_boards_that_show_no_ends_are_given_none():
    places = pixel_centres(256, 256)
    found = tiles_at(Tiling(rows, 99, 0.125, np.pi / 2, offset=0), places)
    grey = np.where(found["Edge"] > 0.005, 0.6, 0.2).reshape(256, 256) + 0.02 * clouds(0, 1)
    best = find_tilings(Target(np.dstack([grey] * 3), "fence"))[0]
    assert best.kind is rows and len(np.unique(tiles_at(best, places)["Random"])) == len(np.unique(found["Random"]))


def test_a_slanted_wall_keeps_the_ends_of_its_bricks():
    source = Source(np.dstack([data.brick()] * 3).astype(np.float32) / 255)
    wall = Target(surface_of(source, prepared(source, 256), {}).picture, "wall")
    best = find_tilings(wall)[0]
    assert best.kind is rows and 2.5 < best.length / best.width < 4.5


def test_patches_veins_and_bands_are_no_chips():
    patches = 0.3 + 0.4 * (clouds(0, 8) + 0.7 * clouds(1, 3) + 0.5 * clouds(2, 1) > 0.4)
    for grey in (patches, veined(0), banded(0), np.zeros((256, 256))):
        assert find_chips(Target(np.dstack([grey] * 3), "picture")) is None


def test_normals_give_back_their_height():
    height = (clouds(0, 2) - gaussian_filter(clouds(0, 2), 6, mode="wrap")) * 0.002
    assert np.abs(height_of(normal_map(height, 256))[..., 0] - height).mean() < 0.15 * height.std()


def trained(model):
    from pliant.engine.material.resnet import ResNet

    try:
        return ResNet(model, True, (0, 3, 4), "cpu")
    except PliantError as error:
        pytest.skip(str(error))


def test_the_resnet_s_features_are_those_of_transformers(hub):
    torch, transformers = pytest.importorskip("torch"), pytest.importorskip("transformers")
    from pliant.engine.material.vgg import normalised

    network, picture = trained("microsoft/resnet-50"), torch.rand(3, 48, 40)
    reference = transformers.ResNetModel.from_pretrained("microsoft/resnet-50", local_files_only=True).eval()
    with torch.no_grad():
        first = reference.encoder.stages[0](reference.embedder(normalised(picture)))
        expected = reference.embedder.embedder(normalised(picture)), first, reference.encoder.stages[1].layers[0](first)
    for ours, theirs in zip(network.features(picture), expected, strict=True):
        assert torch.allclose(ours, theirs[0], atol=1e-3)


def test_trained_gram_matrices_see_the_kind_of_texture_where_pixels_cannot(hub):
    torch = pytest.importorskip("torch")
    from pliant.engine.material.losses import gram_matrices, squared_bins

    target, same, other = (
        torch.tensor(np.array([grey] * 3), dtype=torch.float32)
        for grey in (veined(0), veined(1), clouds(2, 8) * 0.02 + 0.75)
    )
    gram = gram_matrices(target, torch.ones(256, 256), trained("timm/resnet18.a1_in1k"), ())
    pixels = squared_bins(target, torch.ones(256, 256), 1)
    assert gram(same) < 0.1 * gram(other) and pixels(same) > pixels(other)


def test_a_searched_material_must_come_closer_unless_the_picture_repeats_or_is_faint():
    (y, x), bold = np.indices((256, 256)), like(clouds(0, 2), veined(0))
    bricks, swatch = 0.2 + 0.6 * ((x % 24 < 4) | (y % 16 < 3)), 0.2 * bold[:96, :96]
    for grey, is_strict in ((bold, True), (0.2 * bold, False), (swatch, True), (bricks, False)):
        picture = np.dstack([grey] * 3).astype(np.float32)
        found = judged(Target(picture, "picture"), picture, is_searched=True)._replace(match=0, difference=0.19)
        assert found.quality == ("fair" if is_strict else "good")


def test_a_design_is_fitted_alike_on_any_number_of_threads(monkeypatch):
    target, found = Target(np.dstack([veined(0)[:96, :96]] * 3).astype(np.float32), "veins"), []
    for threads in (1, 5):
        monkeypatch.setattr(jit, "THREADS", threads)
        search = Search(target, [], 0, lambda *_: None)
        found.append((search.only(families.TERRAZZO), search.sheet.spent))
    assert found[0] == found[1] and found[0][1] > 0
