"""Trace a level line over a face's samples, by moving least squares.

Past an edge the fit goes on as a plane, so a stroke runs straight off the part, as a painter's
does, and straight over a hole.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array
from spray_planner.compiled import kernel
from spray_planner.coverage.structure.face import Face, LevelField

# Lengths are in fan widths.
_BLUR = 0.3  # a smaller feature does not show in the line
_SIGHT = 0.6  # the radius within which samples are fitted
_BESIDE = 0.3  # a line goes on while there is surface this near to either side
_TIGHTEST_BEND = 0.8  # within the surface; in a tighter one the gun would spin
_SAME_SHEET = 0.5  # cosine: what looks farther away is behind a crease
_RIDGE = 0.6  # the length of the mean slope where two sides of the field meet
_GATHER_STEPS = 8
_MOST_STEPS = 20_000


class SpotLine(NamedTuple):
    """K places on the surface at even steps, with the normal and the way across at each."""

    points: Array
    normals: Array
    across: Array
    closed: bool


def level_lines(
    face: Face, field: LevelField, level_m: float, width_m: float, step_m: float, spacing_m: float
) -> Iterator[SpotLine]:
    """The lines at one level. `width_m` is the fan's, and `spacing_m` the samples'."""
    points, normals, area_m2 = face.samples
    off_m = field.across_m - level_m
    near = np.flatnonzero(np.abs(off_m) < _SIGHT * width_m + spacing_m)
    cloud = points[near], normals[near], area_m2[near], off_m[near], field.slope[near]
    sizes = width_m, step_m, spacing_m, face.gap_m
    done = np.abs(off_m[near]) > max(_BESIDE * width_m, spacing_m)
    while not done.all():
        seed = int(np.where(done, np.inf, np.abs(off_m[near])).argmin())
        done[seed] = True
        line, closed = _march(cloud, seed, 1.0, sizes, done)
        if not closed:
            line = np.concatenate([_march(cloud, seed, -1.0, sizes, done)[0][:0:-1], line])
        if len(line):
            yield SpotLine(line[:, 0], line[:, 1], line[:, 2], closed)


@kernel
def _march(
    cloud: tuple[Array, Array, Array, Array, Array],
    seed: int,
    way: float,
    sizes: tuple[float, float, float, float],
    done: Array,
) -> tuple[Array, bool]:
    """K×3×3: each step's place, normal and way across; and whether the line closes."""
    (points, normals, _, off, slope), (width, step, spacing, gap) = cloud, sizes
    line, count, supported = np.empty((_MOST_STEPS, 3, 3)), 0, 0
    frame = np.empty((3, 3))
    frame[0], frame[1], frame[2] = (
        points[seed] - off[seed] * slope[seed],
        normals[seed],
        slope[seed],
    )
    near = np.empty(0, np.int64)
    while count < _MOST_STEPS and (count - supported) * step <= gap:
        if count % _GATHER_STEPS == 0:
            within = (_SIGHT * width + _GATHER_STEPS * step + spacing) ** 2
            near = np.flatnonzero(((points - frame[0]) ** 2).sum(axis=1) < within)
        before = way * np.cross(frame[1], frame[2])
        if not _fit(cloud, near, frame, width, 0.5 * step if count else width):
            break
        if count and abs(_dot(before, frame[2])) > step / (_TIGHTEST_BEND * width):
            break
        heading, fresh, beside = way * np.cross(frame[1], frame[2]), count == 0, False
        for i in near:
            d = points[i] - frame[0]
            if _dot(normals[i], frame[1]) > _SAME_SHEET and _dot(slope[i], frame[2]) > 0:
                sideways = math.hypot(_dot(d, frame[1]), _dot(d, frame[2]))
                ahead = _dot(d, heading)
                beside |= sideways < _BESIDE * width + spacing and -spacing / 2 < ahead < spacing
                done[i] |= sideways < _SIGHT * width and abs(ahead) < _BESIDE * width + spacing
        line[count] = frame
        count += 1
        if beside or fresh:
            supported = count
        to_start = line[0, 0] - frame[0]
        returned = abs(_dot(to_start, heading)) < step and _dot(line[0, 1], frame[1]) > 0.8
        if count * step > 2 * width and returned and _dot(to_start, to_start) < (0.2 * width) ** 2:
            return line[:count].copy(), True
        frame[0] += step * heading
    return line[:supported].copy(), False


@kernel
def _fit(
    cloud: tuple[Array, Array, Array, Array, Array],
    near: Array,
    frame: Array,
    width: float,
    most_move: float,
) -> bool:
    """Move `frame` onto the surface and the level, and say whether a line passes there."""
    points, normals, area, off, slope = cloud
    sums, total, height, level = np.zeros((3, 3)), 0.0, 0.0, 0.0
    for i in near:
        square = rise = lift = 0.0
        for axis in range(3):
            d = frame[0, axis] - points[i, axis]
            square += d * d
            rise += d * slope[i, axis]
            # Each of the two planes alone would err on a curved surface, in opposite ways.
            lift += d * (normals[i, axis] + frame[1, axis]) / 2
        if square < (_SIGHT * width) ** 2 and _dot(normals[i], frame[1]) > _SAME_SHEET:
            weight = area[i] * math.exp(-square / (_BLUR * width) ** 2)
            total, height, level = (
                total + weight,
                height + weight * lift,
                level + weight * (off[i] + rise),
            )
            for axis in range(3):
                sums[1, axis] += weight * normals[i, axis]
                sums[2, axis] += weight * slope[i, axis]
    if total == 0:
        return True
    frame[1] = sums[1] / math.sqrt(_dot(sums[1], sums[1]))
    sums[2] -= _dot(sums[2], frame[1]) * frame[1]
    size = math.sqrt(_dot(sums[2], sums[2]))
    if size < _RIDGE * total:
        return False
    frame[2] = sums[2] / size
    frame[0] -= min(max(height / total, -most_move), most_move) * frame[1]
    frame[0] -= min(max(level / total, -most_move), most_move) * frame[2]
    return True


@kernel
def _dot(a: Array, b: Array) -> float:
    return float(a[0] * b[0] + a[1] * b[1] + a[2] * b[2])
