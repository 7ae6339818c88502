"""Fits few lines and cubics to a noisy outline from a picture, and restores the corners that its blur rounded off.

Inside, points are complex numbers at even steps of half the blur's reach.
"""

import math

import numpy as np

from ..base.arrays import Array
from ..base.jit import inline, kernel

# A corner is looked for at each of these sizes, in steps; the larger ones find the shallower corners.
_SCALES, _LEAST_TURNS = (1, 2, 5), (0.6, 0.3, 0.12)
_ROUNDED, _STEADYING = 2, 14


def fitted_curve(
    points: Array, closed: bool, tolerance: float = 0.25, reach: float = 1.0, repeats: bool = False
) -> Array:
    """Cubics, as (count, 4, 2); a straight one has its controls at the thirds.

    `reach` is how far the blur goes. An open line that `repeats` goes on from its end as it began.
    """
    path = np.ascontiguousarray(points, float).view(complex)[:, 0]
    path = np.append(path, path[0]) if closed else path
    along = np.append(0, np.cumsum(np.abs(np.diff(path))))
    count = max(round(2 * along[-1] / reach), 8 if closed else 2)
    even = np.interp(np.linspace(0, along[-1], count + 1)[: count + (not closed)], along, path)
    corners, places = np.zeros(len(even), bool), even.copy()
    _find_corners(even, closed, tolerance + 0.25 * reach, corners, places)
    if closed:
        first = int(corners.argmax() if corners.any() else np.abs(even - even.mean()).argmax())
        order = np.arange(first, first + count + 1) % count
        even, corners, places = even[order], corners[order], places[order]
    cubics = np.empty((len(even), 4), complex)
    ends = np.zeros(len(even), np.int64)
    _fit(even, corners, places, closed or repeats, tolerance, cubics, ends)
    pieces = np.count_nonzero(ends)
    _settle(even, corners, ends[: pieces + 1], closed, reach, cubics)
    return cubics[:pieces].view(float).reshape(-1, 4, 2).copy()


def is_straight(cubics: Array) -> Array:
    chord = np.linalg.norm(cubics[:, 3] - cubics[:, 0], axis=1)
    return np.asarray(np.abs(np.diff(cubics, 2, axis=1)).max(axis=(1, 2)) <= 1e-6 * chord)


@inline
def _cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


@inline
def _dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@inline
def _unit(a: complex) -> complex:
    return a * (1 / (math.sqrt(_dot(a, a)) + 1e-30))


@inline
def _turn(a: complex, b: complex) -> float:
    return math.atan2(_cross(a, b), _dot(a, b))


@kernel("c16[1d], b1, f8, b1[1d], c16[1d]")
def _find_corners(points: Array, closed: bool, slack: float, corners: Array, places: Array) -> None:
    """At a corner the turn is gathered in one place, and the two sides meet close to the outline."""
    count = len(points)
    sharpness, taken = np.zeros(count), np.zeros(count, np.int64)
    for level in range(len(_SCALES)):
        near, far = _ROUNDED * _SCALES[level], 3 * _ROUNDED * _SCALES[level]
        if count < 3 * far + 2:
            break
        for i in range(count):
            sharpness[i] = 0
            if closed or far <= i < count - far:
                sharpness[i] = abs(_turn(points[i] - points[i - near], points[(i + near) % count] - points[i]))
        for i in range(count):
            is_peak = sharpness[i] > 0.4 * _LEAST_TURNS[level]
            for j in range(1, near + 2 if is_peak else 0):
                is_peak &= sharpness[i] > sharpness[i - j] and sharpness[i] >= sharpness[(i + j) % count]
            for j in range(-far, far + 1 if is_peak and level else -far):
                is_peak &= taken[(i + j) % count] == 0
            if not is_peak:
                continue
            before, after = points[i - near], points[(i + near) % count]
            arriving, leaving = _unit(before - points[i - far]), _unit(points[(i + far) % count] - after)
            turn = abs(_turn(arriving, leaving))
            if turn < _LEAST_TURNS[level] or sharpness[i] < (0.7 if level else 0.36 + 0.06 * turn) * turn:
                continue
            if level and turn < _LEAST_TURNS[0] and (closed or 2 * far <= i < count - 2 * far):
                # On a round outline, the pixels' steps can pass for a shallow corner; but the turn goes on.
                early, late = points[(i - far) % count], points[(i + far) % count]
                if abs(_turn(early - points[(i - 2 * far) % count], points[(i + 2 * far) % count] - late)) > 1.7 * turn:
                    continue
            meeting = before + arriving * (_cross(after - before, leaving) / _cross(arriving, leaving))
            gap = abs(meeting - points[i])
            if gap < slack * (0.6 + 1.3 * math.tan(min(turn, 2.6) / 2)):
                corners[i], taken[i], places[i] = True, 1, meeting


@inline
def _strays(points: Array, first: int, last: int, start: complex, end: complex) -> float:
    """How far the points lie from a line."""
    heading, worst = _unit(end - start), 0.0
    for i in range(first, last + 1):
        along = _dot(points[i] - start, heading)
        worst = max(worst, abs(_cross(points[i] - start, heading)), -along, along - abs(end - start))
    return worst


@inline
def _fit_cubic(points: Array, first: int, last: int, leaving: complex, arriving: complex, cubic: Array) -> float:
    """Sets the handles between the cubic's ends, and returns the worst miss. A direction of 0 is left free."""
    stride = 1 + (last - first) // 40
    count = (last - first) // stride + 1
    start, end = cubic[0], cubic[3]
    lead, tail = abs(points[first] - start), abs(points[last] - end)
    step = abs(points[first + 1] - points[first]) if last > first else 0.0
    length = lead + step * (last - first) + tail + 1e-12
    times = np.empty(count)
    for k in range(count):
        times[k] = (lead + step * stride * k) / length
    one, two, worst = (end - start) * (1 / 3), (start - end) * (1 / 3), 0.0
    if leaving != 0:
        one = leaving * (length / 3)
    if arriving != 0:
        two = -arriving * (length / 3)
    for _ in range(8):
        # Misses along the curve count for little, which saves most of the rounds that they would take.
        for _sweep in range(3):
            for side in range(2):
                xx, xy, yy, pull, worst = 1e-3, 0.0, 1e-3, 0j, 0.0
                for k in range(count):
                    t, s = times[k], 1 - times[k]
                    b1, b2 = 3 * s * s * t, 3 * s * t * t
                    miss = points[first + k * stride] - (start * (s**3 + b1) + one * b1 + two * b2 + end * (t**3 + b2))
                    speed = one * (3 * s * s) + (end + two - start - one) * (6 * s * t) - two * (3 * t * t)
                    normal, weight = _unit(speed) * 1j, b2 if side else b1
                    slide = _dot(miss, speed) / (_dot(speed, speed) + 0.01 * length * length)
                    times[k] = min(max(t + slide, 0.0), 1.0)
                    worst = max(worst, _dot(miss, miss))
                    xx += weight * weight * (normal.real * normal.real + 0.01)
                    xy += weight * weight * normal.real * normal.imag
                    yy += weight * weight * (normal.imag * normal.imag + 0.01)
                    pull += normal * (weight * _dot(miss, normal))
                held, handle = (-arriving, two) if side else (leaving, one)
                if held == 0:
                    handle += complex(yy * pull.real - xy * pull.imag, xx * pull.imag - xy * pull.real) * (
                        1 / (xx * yy - xy * xy)
                    )
                    handle *= min(1.0, 0.8 * length / (abs(handle) + 1e-30))
                else:
                    stiffness = xx * held.real**2 + 2 * xy * held.real * held.imag + yy * held.imag**2
                    handle = held * min(max(abs(handle) + _dot(pull, held) / stiffness, 0.08 * length), 0.8 * length)
                one, two = (one, handle) if side else (handle, two)
        if worst < 1e-3 * step * step or worst > 25 * step * step:
            break
    cubic[1], cubic[2] = start + one, end + two
    return math.sqrt(worst)


@kernel("c16[1d], b1[1d], c16[1d], b1, f8, c16[2d], i8[1d]")
def _fit(
    points: Array, corners: Array, places: Array, closed: bool, tolerance: float, cubics: Array, ends: Array
) -> None:
    """From each point, the longest piece that stays within the tolerance, up to the next corner."""
    final = len(points) - 1
    headings = np.zeros(final + 1, np.complex128)
    for i in range(final + 1):
        if not corners[i] and (closed or 0 < i < final):
            # The straighter the line, the more of it steadies the heading.
            for j in range(1, min(_STEADYING, final // 2) + 1):
                ahead, behind = ((i + j) % final, (i - j) % final) if closed else (min(i + j, final), max(i - j, 0))
                out, back = points[ahead] - points[i], points[i] - points[behind]
                if closed:
                    lap = points[final] - points[0]
                    out, back = out + lap * ((i + j) // final), back - lap * ((i - j) // final)
                if j > 2 and (corners[ahead] or corners[behind] or abs(_cross(out, back)) >= 0.2 * _dot(out, back)):
                    break
                headings[i] += out + back
            headings[i] = _unit(headings[i])
    start, count, trial = 0, 0, np.empty(4, np.complex128)
    while start < final:
        stop = start + 1
        while stop < final and not corners[stop]:
            stop += 1
        # A smooth ring takes two pieces at the least.
        fits, fails, end = start, stop + 1, stop if stop - start < final or not closed else final // 2
        while True:
            first, last = start + _ROUNDED * corners[start], end - _ROUNDED * corners[end]
            trial[0], trial[3] = places[start], places[end]
            miss = _strays(points, first, last, trial[0], trial[3])
            if corners[start] and corners[end] and last - first >= 8 and miss < 3 * tolerance:
                # The corners' places are rough until the line has settled them.
                miss = min(miss, _strays(points, first + 1, last - 1, points[first + 1], points[last - 1]))
            chord = _unit(trial[3] - trial[0])
            kink = max(abs(_cross(chord, headings[start])), abs(_cross(chord, headings[end])))
            if last <= first or (miss < tolerance * (1.3 if kink == 0 else 0.8) and kink < 0.06):
                trial[1], trial[2], miss = (2 * trial[0] + trial[3]) * (1 / 3), (trial[0] + 2 * trial[3]) * (1 / 3), 0.0
            else:
                miss = _fit_cubic(points, first, last, headings[start], headings[end], trial)
            is_least = end - start <= 4
            if miss < tolerance or is_least:
                fits = end
                for k in range(4):
                    cubics[count, k] = trial[k]
                if end == stop or fails > stop:
                    break
            else:
                fails = end
            if fits > start and fails - fits <= max(1, (fits - start) // 12):
                break
            end = min((fits + fails) // 2, max(stop - 5, start + 2))
            if end <= fits:
                break
        start, count = fits, count + 1
        ends[count] = fits


@kernel("c16[1d], b1[1d], i8[1d], b1, f8, c16[2d]")
def _settle(points: Array, corners: Array, ends: Array, closed: bool, reach: float, cubics: Array) -> None:
    """A straight piece is known along its whole length, so its ends move onto the line that fits it best."""
    count = len(ends) - 1
    middles, normals = np.zeros(count, np.complex128), np.zeros(count, np.complex128)
    for i in range(count):
        first, last = ends[i] + _ROUNDED * corners[ends[i]], ends[i + 1] - _ROUNDED * corners[ends[i + 1]]
        chord = cubics[i, 3] - cubics[i, 0]
        cubics[i, 1] -= cubics[i, 0]
        cubics[i, 2] -= cubics[i, 3]
        if last - first >= 6 and abs(cubics[i, 1] * 3 - chord) + abs(cubics[i, 2] * 3 + chord) < 1e-9:
            for k in range(first, last + 1):
                middles[i] += points[k] * (1 / (last - first + 1))
            for k in range(first, last + 1):
                normals[i] += (points[k] - middles[i]) * (1j * (k - (first + last) / 2))
            normals[i] = _unit(normals[i])
    for i in range(count + (not closed)):
        before, after = (i - 1) % count if closed else max(i - 1, 0), min(i, count - 1)
        place = cubics[after, 0] if i < count else cubics[before, 3]
        one, two = normals[before], normals[after]
        first_gap, second_gap = _dot(middles[before] - place, one), _dot(middles[after] - place, two)
        move = (one * first_gap + two * second_gap) * (1 / max(abs(one) + abs(two), 1.0))
        if abs(_cross(one, two)) > 0.1:
            meeting = (one * second_gap - two * first_gap) * (1j / _cross(one, two))
            move = meeting if abs(meeting) < 2 * reach else move
        if closed or i > 0:
            cubics[before, 3] = place + move
        if i < count:
            cubics[after, 0] = place + move
    for i in range(count):
        third = (cubics[i, 3] - cubics[i, 0]) * (1 / 3)
        is_line = normals[i] != 0 or abs(cubics[i, 1] + cubics[i, 2]) < 1e-9 * reach
        cubics[i, 1] = cubics[i, 0] + (third if is_line else cubics[i, 1])
        cubics[i, 2] = cubics[i, 3] + (-third if is_line else cubics[i, 2])
