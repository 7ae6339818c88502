"""Statistics that see lines, veins and flow, after Portilla and Simoncelli (2000). They need no trained weights.

Each level of a Gaussian pyramid is filtered for edges and for lines in four directions. The responses' energy,
sparseness and sign are kept, with their correlations along the line, between neighbours and between levels.
Those cannot tell a net of cracks from as many short strokes, so the sizes of connected lines are kept too.
"""

import numpy as np
from scipy.ndimage import binary_erosion

from ..base.arrays import Array
from ..base.jit import kernel

# The pictures are measured at about this many pixels across.
SIDE = 256
_LEVELS, _SMALLEST_LEVEL, _BLOCK = 5, 12, 4
# Along a line, in pixels; and how many sums run side by side, which lets the compiler use vectors.
_LAGS, _LANES = (2, 6), 128
# Responses below this share of the picture's contrast are not seen.
_FAINT = 0.03
# The share of the pixels that are taken for lines, and the weight of their pieces' sizes.
_MARKED, _CONNECTION = 0.1, 2
# In pixels: so few say little, and a longer line may join a whole net by chance.
_FEW, _LONG = 20, 50
# A coarse level has few samples, so its statistics are less sure.
_LEVEL_WEIGHTS = (1, 1, 0.9, 0.65, 0.4)


def grey_axis(colours: Array) -> Array:
    """The mix of channels along which these colours differ most, pointing to the light."""
    axis = np.linalg.eigh(np.cov(colours.T) + 1e-7)[1][:, -1]
    return np.asarray(axis * (np.sign(axis.sum()) or 1), np.float32)


def halved(grey: Array) -> Array:
    for _ in range(2):
        rows = grey[: len(grey) // 2 * 2]
        even, odd = rows[::2], rows[1::2]
        total = 3 * (even + odd)
        total[1:] += odd[:-1]
        total[:-1] += even[1:]
        total[0] += even[0]
        total[-1] += odd[-1]
        grey = total.T
    return np.ascontiguousarray(grey / 64)


class Structure:
    """Measures grey pictures, in units of the target's contrast, where a mask is true.

    `nets` adds the sizes of connected lines. Joints meet or not by chance, so it is for pictures that do not repeat.
    """

    def __init__(self, mask: Array, levels: int = _LEVELS, nets: bool = False) -> None:
        self._nets = nets
        self._masks: list[tuple[Array, float]] = []
        share = mask.astype(np.float32)
        while len(self._masks) < levels and min(share.shape) >= _SMALLEST_LEVEL:
            inner = binary_erosion(share > 0.9, np.ones((3, 3)))
            if self._masks and inner.sum() < _SMALLEST_LEVEL**2 / 2:
                break
            self._masks.append((np.ascontiguousarray(inner, np.float32), float(inner.sum()) + 1e-9))
            share = halved(share)

    def __len__(self) -> int:
        return len(self._masks)

    def __call__(self, grey: Array) -> Array:
        """A row for each level. Two pictures that look alike differ by about 0.05 in the root mean square."""
        grey, rows, finer = np.require(grey, np.float32, ("C", "W")), [], None
        for (mask, count), weight in zip(self._masks, _LEVEL_WEIGHTS, strict=False):
            flow, finer = _flow(grey, mask, count, finer)
            pieces = _connected(grey, mask) if self._nets else []
            rows.append(weight * np.array(_lines(grey, mask, count) + flow + pieces))
            grey = halved(grey)
        return np.array(rows)


@kernel("f4[1d], f4[1d], i8")
def _moments(flat: Array, mask: Array, width: int) -> Array:
    """By direction: sums of the responses to edges and to lines. Rows are laid end to end, and summed in lanes."""
    found, count = np.zeros((4, 9)), len(flat) - 2 * width - 2
    padded = (count + _LANES - 1) // _LANES * _LANES
    edge, line = np.zeros(padded, np.float32), np.zeros(padded + _LAGS[1] * (width + 1), np.float32)
    here, weights = flat[width + 1 :], mask[width + 1 :]
    for way, (across, along) in enumerate(((1, width), (width, 1), (width + 1, width - 1), (width - 1, width + 1))):
        after, before = flat[width + 1 + across :], flat[width + 1 - across :]
        for n in range(count):
            edge[n] = (after[n] - before[n]) * weights[n]
            line[n] = (after[n] + before[n] - (here[n] + here[n])) * weights[n]
        sums = np.zeros(9 * _LANES, np.float32)
        for start in range(0, padded, _LANES):
            edges, lines = edge[start:], line[start:]
            near, far = lines[_LAGS[0] * along :], lines[_LAGS[1] * along :]
            for n in range(_LANES):
                e, v, size = edges[n], lines[n], abs(lines[n])
                terms = e * e, abs(e), v * v, size, v * size, v * v * size, v * v * v, v * near[n], v * far[n]
                for k in range(9):
                    sums[k * _LANES + n] += terms[k]
        for n in range(len(sums)):
            found[way, n // _LANES] += sums[n]
    return found


@kernel("f4[2d], f4[2d]")
def _blocks(grey: Array, mask: Array) -> Array:
    """Each block's means: of the structure tensor's three parts, of the grey and of the mask."""
    height, width = grey.shape
    found = np.zeros((5, height // _BLOCK, width // _BLOCK), np.float32)
    for row in range(height // _BLOCK):
        sums = np.zeros((5, width), np.float32)
        for y in range(row * _BLOCK, (row + 1) * _BLOCK):
            above, here, below, seen = grey[max(y - 1, 0)], grey[y], grey[min(y + 1, height - 1)], mask[y]
            for x in range(width - 2):
                right, down = (here[x + 2] - here[x]) * seen[x + 1], (below[x + 1] - above[x + 1]) * seen[x + 1]
                sums[0, x + 1] += right * right
                sums[1, x + 1] += down * down
                sums[2, x + 1] += right * down
            for x in range(width):
                sums[3, x] += here[x]
                sums[4, x] += seen[x]
        for k in range(5):
            for column in range(width // _BLOCK):
                for x in range(_BLOCK):
                    found[k, row, column] += sums[k, column * _BLOCK + x] / np.float32(_BLOCK**2)
    return found


def _lines(grey: Array, mask: Array, count: float) -> list[float]:
    sums = _moments(grey.ravel(), mask.ravel(), grey.shape[1])
    edges, edge_size, lines, line_size, signed, cubes, signed_cubes, *runs = sums.T / count
    edges, lines = edges + _FAINT**2, lines + _FAINT**2
    energies = np.log([edges, lines]) / 2
    sparseness = np.log([edge_size + 0.8 * _FAINT, line_size + 0.8 * _FAINT]) - energies
    # The third powers hear the few strong lines, such as veins, and say whether those are dark or light.
    cubes = cubes + 1.6 * _FAINT**3
    strong = [np.log(cubes) - 3 * energies[1], signed_cubes / cubes]
    grain = energies - energies.mean(axis=1, keepdims=True)
    found = np.concatenate(
        [*energies, *2 * grain, *2 * sparseness, signed / lines, *strong, *1.5 * np.array(runs) / lines]
    )
    return list(found)


@kernel("f4[2d], f4")
def _piece_size(detail: Array, level: float) -> float:
    """The mean logarithm of the size of the piece that a pixel above the level lies in. By union and find, on runs."""
    runs, count, above = np.empty((detail.size // 2 + len(detail), 4), np.int32), 0, 0
    starts, ends, parents, sizes = runs.T
    for row in detail:
        first, x = count, 0
        while x < len(row):
            start = x
            while x < len(row) and row[x] > level:
                x += 1
            if x > start:
                starts[count], ends[count], parents[count], sizes[count] = start, x, count, x - start
                while above < first and ends[above] < start:
                    above += 1
                for root in range(above, first):
                    if starts[root] > x:
                        break
                    while parents[root] != root:
                        parents[root], root = count, parents[root]
                    if root != count:
                        parents[root], sizes[count], sizes[root] = count, sizes[count] + sizes[root], 0
                count += 1
            x += 1
        above = first
    total, pixels = 0.0, _FEW
    for size in sizes[:count]:
        total, pixels = total + size * np.log(min(size, _LONG)) if size > 1 else total, pixels + size
    return total / pixels


def _connected(grey: Array, mask: Array) -> list[float]:
    """For the darkest detail and for the lightest."""
    rows = grey[:-4] + grey[1:-3] + grey[2:-2] + grey[3:-1] + grey[4:]
    around = rows[:, :-4] + rows[:, 1:-3] + rows[:, 2:-2] + rows[:, 3:-1] + rows[:, 4:]
    detail = (grey[2:-2, 2:-2] - around / 25) * mask[2:-2, 2:-2]
    ordered = np.sort(detail.ravel()[:: detail.size // 3000 | 1])
    count = int(_MARKED * np.count_nonzero(ordered))
    sides = (-detail, -ordered[count]), (detail, ordered[-1 - count])
    return [_CONNECTION * _piece_size(side, max(level, _FAINT)) for side, level in sides]


def _pooled(values: Array) -> Array:
    return np.asarray(values[:-1:2, :-1:2] + values[1::2, :-1:2] + values[:-1:2, 1::2] + values[1::2, 1::2]) / 4


def _flow(grey: Array, mask: Array, count: float, finer: Array | None) -> tuple[list[float], Array]:
    """From the structure tensor of small blocks (Bigun and Granlund, 1987). With each block's contrast."""
    xx, yy, xy, light, seen = _blocks(grey, mask)
    shares = (seen > 0.5) * np.float32(1 / max(np.count_nonzero(seen > 0.5), 1))
    energy, heading = xx + yy + _FAINT**2, (xx - yy) + 2j * xy
    contrast = np.sqrt(energy / np.maximum(seen, 0.5))
    heading = heading / np.sqrt(energy)
    usual = float(np.vdot(shares, contrast)) + 1e-9

    def related(first: Array, second: Array) -> float:
        first, second = (part - np.vdot(shares, part) for part in (first, second))
        spreads = np.vdot(shares, first * first) * np.vdot(shares, second * second)
        return float(np.vdot(shares, first * second) / np.sqrt(spreads + 1e-8))

    wide = heading[1:, 1:] + heading[:-1, 1:] + heading[1:, :-1] + heading[:-1, :-1]
    centred = ((grey - np.vdot(mask, grey) / np.float32(count)) * mask).ravel()
    size = np.abs(centred)
    variance = centred @ centred / count + _FAINT**2
    found = [
        4 * np.vdot(shares, np.abs(heading)) / usual,
        np.vdot(shares[1:, 1:], np.abs(wide)) / usual,
        3 * np.log(np.vdot(shares, contrast * contrast) / usual**2 + 1e-9),
        1.5 * related(contrast, light),
        0 if finer is None else 1.5 * related(contrast, _pooled(finer)[: len(light), : light.shape[1]]),
        1.5 * np.log(variance),
        3 * (centred @ size) / count / variance,
        4 * (size @ mask.ravel()) / count / np.sqrt(variance),
    ]
    return [float(number) for number in found], contrast


def gaps(made: Array, wanted: Array) -> Array:
    """Between two measurements, on the levels that both have. Their squares sum to the mean square."""
    levels = min(len(made), len(wanted))
    return np.asarray((made[:levels] - wanted[:levels]).ravel() / np.sqrt(max(made[:levels].size, 1)))
