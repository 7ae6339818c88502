"""Samples whose elements are known, drawn with Pillow."""

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

GROUND = (214, 204, 186)
STONES = ((60, 70, 90), (170, 70, 50), (70, 120, 80))


def pebbles(side=160, radius=9, seed=0, grain=0.02, colours=STONES, ground=GROUND, stretch=1.0, hole=0.0):
    """Stones that do not touch, as RGB bytes, and their labels. With no grain it is a drawing in flat colours."""
    generator, fine, centres = np.random.default_rng(seed), 4, np.zeros((0, 2))
    picture, labels = Image.new("RGB", (side * fine,) * 2, ground), Image.new("I", (side * fine,) * 2)
    for centre in generator.uniform(1.5 * radius, side - 1.5 * radius, (side * side // radius**2, 2)):
        if np.linalg.norm(centres - centre, axis=1).min(initial=side) < 2.8 * radius:
            continue
        centres = np.vstack([centres, centre])
        turn = np.linspace(0, 2 * np.pi, 40, endpoint=False)
        reach = radius * generator.uniform(0.7, 1) * (1 + 0.1 * np.sin(3 * turn + generator.uniform(0, 6)))
        ring = reach * (np.cos(turn) + 1j * np.sin(turn) / stretch) * np.exp(1j * generator.uniform(0, 6))
        for share, colour, label in ((1, colours[len(centres) % len(colours)], len(centres)), (hole, ground, 0)):
            if share:
                corners = [(z.real * fine, z.imag * fine) for z in ring * share + complex(*centre)]
                ImageDraw.Draw(picture).polygon(corners, colour)
                ImageDraw.Draw(labels).polygon(corners, label)
    noise = ndimage.gaussian_filter(generator.normal(0, 255 * grain * 2.5, (side, side)), 0.7)[..., None]
    pixels = np.rint(np.asarray(picture.reduce(fine)) + noise).clip(0, 255).astype(np.uint8)
    return pixels, np.asarray(labels)[fine // 2 :: fine, fine // 2 :: fine]


def saved(path, pixels):
    Image.fromarray(pixels).save(path)
    return path


def opened(path, mode="RGB"):
    return np.asarray(Image.open(path).convert(mode), np.float32) / 255


def stones_in(picture, ground=GROUND):
    """The labels and the count of the patches that differ clearly from the ground."""
    return ndimage.label(ndimage.binary_opening(np.abs(picture - np.divide(ground, 255)).max(axis=2) > 0.25))
