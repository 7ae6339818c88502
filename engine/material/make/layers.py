"""The layers of a made material. Each is a small node group that gives one number; its arguments are its inputs."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from .tree import MOST_DETAIL, Given, Part, Socket, Tree

# The least and the most of each number that is fitted. All are searched in their logarithms.
RANGES = {
    "amount": (0.02, 12),
    "scale": (1.2, 170),
    "stretch": (1, 40),
    "roughness": (0.3, 1),
    "wander": (0.002, 0.2),
    "level": (0.45, 0.75),
    "softness": (0.006, 0.2),
    "width": (0.004, 0.3),
    "fade": (0.2, 0.65),
    "count": (3, 80),
    "variety": (0.1, 4),
    "joint": (0.001, 0.03),
    "bevel": (0.003, 0.06),
    "chipping": (0.0005, 0.04),
}
# Noise stops at this scale, which is about what the measured pictures resolve.
FINEST_SCALE = 200
_WANDER_SCALE = 3.5


def _wandering(t: Tree, vector: Socket, angle: Socket, stretch: Socket, wander: Socket) -> Socket:
    x, y, z = t.parts(turned := t.placed(vector, (0, 0, 0), t.vector(0, 0, angle), (1, 1, 1)))
    return t.vector(x / stretch, t.noise(turned, _WANDER_SCALE, 1).times_plus(wander, y), z)


def _stretched(t: Tree, vector: Socket, angle: Socket, stretch: Socket) -> Socket:
    return t.placed(vector, (0, 0, 0), t.vector(0, 0, angle), t.vector(stretch, 1, 1))


def _crooked(t: Tree, place: Socket, scale: Socket) -> Socket:
    """Voronoi's straight sides, bent. Its cells are flat, so the depth slides them."""
    x, y, z = t.parts(place)
    bend, other = (t.noise(at, scale * 1.3, 1) for at in (place, t.vector(y, x, z)))
    return t.vector(x.times_plus(scale, bend.times_plus(0.7, z)), y.times_plus(scale, other * 0.7), 0)


def clouds(
    t: Tree, vector: Socket, angle: Socket, scale: Socket, detail: Socket, stretch: Socket, roughness: Socket
) -> Socket:
    return t.noise(_stretched(t, vector, angle, stretch), scale, detail, roughness)


def fibres(
    t: Tree,
    vector: Socket,
    angle: Socket,
    scale: Socket,
    detail: Socket,
    stretch: Socket,
    roughness: Socket,
    wander: Socket,
) -> Socket:
    return t.noise(_wandering(t, vector, angle, stretch, wander), scale, detail, roughness)


def patches(
    t: Tree,
    vector: Socket,
    angle: Socket,
    scale: Socket,
    detail: Socket,
    stretch: Socket,
    roughness: Socket,
    level: Socket,
    softness: Socket,
) -> Socket:
    return t.step(clouds(t, vector, angle, scale, detail, stretch, roughness), level - softness, level + softness)


def veins(
    t: Tree,
    vector: Socket,
    angle: Socket,
    scale: Socket,
    detail: Socket,
    stretch: Socket,
    roughness: Socket,
    width: Socket,
    fade: Socket,
) -> Socket:
    """A contour of a noise, with a sharp core and a soft halo. It shows only where a second noise is high."""
    place = _stretched(t, vector, angle, stretch)
    near = width / abs(t.noise(place, scale, detail, roughness) - 0.5).times_plus(5, width)
    return near * t.step(t.noise(t.vector_math("ADD", place, (0, 0, 7)), scale * 1.5), fade - 0.1, fade + 0.15)


def rings(
    t: Tree, vector: Socket, angle: Socket, scale: Socket, stretch: Socket, count: Socket, roughness: Socket
) -> Socket:
    """Growth rings, as a saw cuts them: each darkens slowly and ends sharply."""
    age = t.math("FRACT", t.noise(_stretched(t, vector, angle, stretch), scale, 2, roughness * 0.5) * count)
    return age * age * t.step(age, 0.8, 1, 1, 0)


def bands(
    t: Tree, vector: Socket, angle: Socket, scale: Socket, detail: Socket, roughness: Socket, wander: Socket
) -> Socket:
    """Strata of every thickness, folded together."""
    turned = t.placed(vector, (0, 0, 0), t.vector(0, 0, angle), (1, 1, 1))
    depth = t.noise(turned, 2.5, 4, 0.45).times_plus(wander * 3, t.parts(turned)[1])
    return t.noise(t.vector(0.37, depth, 0.61), scale, detail, roughness)


def cracks(
    t: Tree, vector: Socket, angle: Socket, scale: Socket, stretch: Socket, width: Socket, fade: Socket
) -> Socket:
    place = _stretched(t, vector, angle, stretch)
    gap = t.voronoi(_crooked(t, place, scale), 1, "DISTANCE_TO_EDGE", "Distance")["Distance"]
    return t.step(gap, 0, width, 1, 0) * t.step(t.noise(place, scale * 0.8), fade - 0.2, fade + 0.1)


def chips(t: Tree, vector: Socket, angle: Socket, scale: Socket, stretch: Socket) -> Socket:
    """Crystals or chippings, each of one shade."""
    return t.parts(t.voronoi(_crooked(t, _stretched(t, vector, angle, stretch), scale), 1, "F1", "Color")["Color"])[0]


def pebbles(t: Tree, vector: Socket, angle: Socket, scale: Socket, stretch: Socket, variety: Socket) -> Socket:
    cell = t.voronoi(_crooked(t, _stretched(t, vector, angle, stretch), scale), 1, "F1", "Distance", "Color")
    return t.parts(cell["Color"])[0].times_plus(variety * 0.4, 0 - cell["Distance"] * cell["Distance"])


def stones(
    t: Tree, vector: Socket, angle: Socket, scale: Socket, stretch: Socket, width: Socket, variety: Socket
) -> Socket:
    """Rounded stones of many shades, with gaps between them."""
    place = _crooked(t, _stretched(t, vector, angle, stretch), scale)
    cell, gap = t.voronoi(place, 1, "F1", "Distance", "Color"), t.voronoi(place, 1, "DISTANCE_TO_EDGE", "Distance")
    inside = t.step(gap["Distance"], cell["Distance"] * width * 0.5, cell["Distance"].times_plus(width, width))
    return inside * t.parts(cell["Color"])[0].times_plus(variety * 0.5, 1)


def flecks(
    t: Tree, vector: Socket, angle: Socket, scale: Socket, stretch: Socket, width: Socket, variety: Socket
) -> Socket:
    """Chippings of many sizes and shades, apart in their cement."""
    place = _crooked(t, _stretched(t, vector, angle, stretch), scale)
    cell, gap = t.voronoi(place, 1, "F1", "Distance", "Color"), t.voronoi(place, 1, "DISTANCE_TO_EDGE", "Distance")
    shade, size, _ = t.parts(cell["Color"])
    margin = size.times_plus(1.6, cell["Distance"]) * width
    return t.step(gap["Distance"] - margin, 0, 0.05) * (shade - 0.5).times_plus(variety * 0.7, 1)


def _shard(t: Tree, place: Socket, aspect: Given) -> tuple[Socket, Socket, list[Socket]]:
    """A piece of each cell, lying any way: how far inside it a place is, the way from its seed, and three draws."""
    cell = t.voronoi(place, 1, "F1", "Distance", "Color", "Position")
    gap = t.voronoi(place, 1, "DISTANCE_TO_EDGE", "Distance")["Distance"]
    way, draws = t.vector_math("SUBTRACT", place, cell["Position"]), t.parts(cell["Color"])
    x, y, _ = t.parts(way)
    turn = draws[2] * 40
    across = abs(x.times_plus(t.math("SINE", turn), y * t.math("COSINE", turn)))
    half = draws[2].times_plus(0.4, 0.42) / aspect / aspect
    radius = t.math("MULTIPLY_ADD", aspect, 0.25, 0.05)
    return t.math("MINIMUM", t.math("MINIMUM", gap - 0.03, half - across), radius - cell["Distance"]), way, draws


def heap(t: Tree, vector: Socket, scale: Socket, width: Socket, variety: Socket) -> Socket:
    """Loose stones that lie on one another. Each has two tilted faces, and shades those below."""
    x, y, z = t.parts(vector)
    tone = z * 0
    for n, size in enumerate((1.3, 1.15, 1, 0.85)):
        place = t.vector(x.times_plus(scale * size, z + 17.3 * n), y * (scale * size), 0)
        inside, way, (shade, tilt, _) = _shard(t, t.after(place, tone) if n else place, 1.62)
        ridge = abs(t.vector_math("DOT_PRODUCT", way, t.vector(tilt - 0.5, shade - 0.5, 0)) + 0.02)
        light = t.vector_math("DOT_PRODUCT", way, (-0.15, 0.3, 0)) - ridge
        face = (shade.times_plus(0.4, light) * variety).times_plus(2, 0.9)
        tone = t.mix(t.step(inside, -0.02, 0.02), t.step(inside, 0 - width, -0.03, 1, 0.3) * tone, face)
    return tone


def scattered(
    t: Tree, vector: Socket, scale: Socket, share: Socket, aspect: Socket, ragged: Socket
) -> dict[str, Socket]:
    """Chips in a share of the cells. `Inside` is the distance from a chip's outline, and is negative on the ground."""
    x, y, z = t.parts(vector)
    inside, way, (kept, hue, shade) = _shard(t, t.vector(x.times_plus(scale, z * 7.3), y * scale, 0), aspect)
    rim = t.noise(t.vector_math("ADD", t.vector_math("NORMALIZE", way), t.vector(0, 0, hue * 50)), 2.5, 1)
    inside = (rim - 0.5).times_plus(ragged, inside) - t.math("GREATER_THAN", kept, share) * 9
    return {"Inside": inside / scale, "Hue": hue, "Shade": t.math("FRACT", shade * 23)}


def strands(t: Tree, vector: Socket, angle: Socket, scale: Socket, stretch: Socket, wander: Socket) -> Socket:
    """Blades or fibres that lie every way, one over another."""
    place = t.vector_math("MULTIPLY_ADD", t.noise(vector, scale * 0.1, output="Color"), wander, vector)
    top, *others = (
        t.noise(t.placed(place, (n, 0, n), t.vector(0, 0, angle + n * math.pi / 7), t.vector(stretch, 1, 1)), scale)
        for n in range(7)
    )
    for other in others:
        top = t.math("MAXIMUM", top, other)
    return top


def threads(t: Tree, vector: Socket, angle: Socket, scale: Socket, wander: Socket, variety: Socket) -> Socket:
    """A plain weave whose threads differ in shade."""
    x, y, _ = t.parts(t.placed(vector, (0, 0, 0), t.vector(0, 0, angle), (1, 1, 1)))
    sway = t.noise(vector, 9) * wander * 0.2
    warp, weft = ((part + sway) * scale * 0.5 for part in (x, y))
    over = t.step(t.math("SINE", warp * math.pi) * t.math("SINE", weft * math.pi), -0.3, 0.3)
    ribs = [
        t.noise(t.vector(own, other * 0.1, 0.5), 1).times_plus(variety * 2, abs(t.math("SINE", own * math.pi)))
        for own, other in ((warp, weft), (weft, warp))
    ]
    return t.mix(over, *ribs)


def shades(t: Tree, random: Socket) -> Socket:
    """One shade for each tile, most of them middling."""
    return t.math("ARCSINE", random.times_plus(1.9, -0.95))


def edges(t: Tree, edge: Socket, bevel: Socket) -> Socket:
    return t.step(edge, 0 - bevel, bevel)


def joints(t: Tree, vector: Socket, edge: Socket, joint: Socket, chipping: Socket) -> Socket:
    worn = (t.noise(vector, 22, 3, 0.65) - 0.5).times_plus(chipping, edge)
    return t.step(worn, joint.times_plus(0.8, -0.0015), joint.times_plus(1.2, 0.0015), 1, 0)


def cells(t: Tree, random: Socket, edge: Socket, bevel: Socket) -> Socket:
    """One shade for each cell of a pattern. It fades toward the border, which need not be a joint."""
    return (random - 0.5) * t.step(edge, 0, bevel)


def regions(t: Tree, pattern: Socket) -> Socket:
    return t.math("POWER", pattern, 1 / 2.2)


Kind = Callable[..., Socket]
# These look the same with dark and light exchanged, or only ever go one way.
ONE_WAY = (clouds, fibres, bands, chips, shades, cells, regions, cracks, stones, heap, edges)


@cache
def arguments_of(kind: Callable[..., object]) -> list[str]:
    return list(inspect.signature(kind).parameters)[1:]


@cache
def part_of(kind: Callable[..., Socket | Mapping[str, Socket]]) -> Part:
    tree = Tree(f"Pliant {kind.__name__.title()}")
    found = kind(
        tree, *(tree.input(name.title(), "Vector" if name == "vector" else "Float") for name in arguments_of(kind))
    )
    return tree.finished({"Value": found} if isinstance(found, Socket) else found)


class Shape(NamedTuple):
    """All that decides a layer's field. `depth` chooses the slice of the noise."""

    kind: Kind
    numbers: tuple[tuple[str, float], ...]
    angle: float = 0
    depth: float = 0

    def arguments(self) -> dict[str, float]:
        found = dict(self.numbers)
        detail = min(max(math.log2(FINEST_SCALE / found.get("scale", 1)), 0), MOST_DETAIL)
        return {name.title(): value for name, value in (found | {"angle": self.angle, "detail": detail}).items()}


@dataclass(frozen=True)
class Layer:
    """Its field is scaled to a deviation of `amount`. A `sign` of -1 darkens."""

    label: str
    shape: Shape
    amount: float
    sign: int

    def numbers(self) -> dict[str, float]:
        return {"amount": self.amount, **dict(self.shape.numbers)}

    def changed(self, **numbers: float) -> "Layer":
        own = self.numbers() | {name: min(max(v, RANGES[name][0]), RANGES[name][1]) for name, v in numbers.items()}
        return replace(self, amount=own.pop("amount"), shape=self.shape._replace(numbers=tuple(own.items())))

    def moved(self, **place: float) -> "Layer":
        return replace(self, shape=self.shape._replace(**place))  # type: ignore[arg-type]


_USUAL = {"stretch": 1, "roughness": 0.65, "wander": 0.03, "level": 0.55, "softness": 0.04, "width": 0.08, "fade": 0.4}
_USUAL |= {"count": 20, "variety": 1, "joint": 0.004, "bevel": 0.015, "chipping": 0.004}


def layer(label: str, kind: Kind, amount: float, angle: float = 0, **numbers: float) -> Layer:
    """A negative amount darkens. The angle is from the picture's own grain."""
    own = tuple((name, (_USUAL | numbers)[name]) for name in arguments_of(kind) if name in RANGES)
    return Layer(label, Shape(kind, own, angle), abs(amount), 1 if amount > 0 else -1)
