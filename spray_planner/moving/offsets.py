"""How far the nozzle is moved along the path: three shifts and two tilts, as cubic B-splines.

They are given in the frame of the taught pose. Each coefficient lies in the ball that the job
allows, and a B-spline stays in the hull of its coefficients, so the whole path does.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import BSpline

from spray_planner.arrays import Array, lengths
from spray_planner.job.settings.path import PathSettings

SHIFT, TILT = slice(0, 3), slice(3, 5)
_DEGREE = 3
_GENERATED_SHIFT, _GENERATED_TILT_DEG = 0.25, 25.0  # the first in stand-offs


@dataclass(frozen=True)
class OffsetBounds:
    """How far the nozzle may leave the taught path."""

    shift_m: float
    tilt_rad: float

    def __bool__(self) -> bool:
        return self.shift_m > 0 or self.tilt_rad > 0

    @property
    def radii(self) -> Array:
        """Of each of the five offsets. A tilt is twice the tangent of half its angle."""
        return np.repeat([self.shift_m, 2 * np.tan(self.tilt_rad / 2)], [3, 2])

    def offsets(self, free: Array) -> Array:
        """N×5 offsets inside the bounds, from any N×5 numbers. A length of π/2 is on them."""
        inside = [part * np.sinc(lengths(part) / np.pi)[:, None] for part in _parts(free)]
        return np.hstack(inside) * self.radii

    def by_free(self, free: Array, by_offsets: Array) -> Array:
        """A gradient by the offsets, as one by the free numbers."""
        gradients = []
        for part, by in zip(_parts(free), _parts(by_offsets * self.radii), strict=True):
            size = np.maximum(lengths(part), 1e-9)[:, None]
            across, outward = np.sin(size) / size, part / size
            along = (by * outward).sum(axis=1, keepdims=True)
            gradients.append(across * by + (np.cos(size) - across) * along * outward)
        return np.hstack(gradients)


def offset_bounds(path: PathSettings, generated: bool, standoff_m: float) -> OffsetBounds:
    """A path that the planner makes itself may move, unless the job says how much."""
    shift_m, tilt_deg = path.max_shift, path.max_tilt_deg
    if generated and not (shift_m or tilt_deg or path.pins_generated):
        shift_m, tilt_deg = _GENERATED_SHIFT * standoff_m, _GENERATED_TILT_DEG
    return OffsetBounds(shift_m, float(np.radians(tilt_deg)))


@dataclass(frozen=True, eq=False)
class EvenSpline:
    """The basis of cubic B-splines with evenly spaced knots along u."""

    knots: Array

    @classmethod
    def along(cls, length: float, spacing: float) -> "EvenSpline":
        spans = max(round(length / spacing), 1)
        return cls(np.arange(-_DEGREE, spans + _DEGREE + 1) * (length / spans))

    @property
    def size(self) -> int:
        return len(self.knots) - _DEGREE - 1

    @property
    def spacing(self) -> float:
        return float(self.knots[1] - self.knots[0])

    def at(self, u: Array) -> Any:
        """The sparse matrix from coefficients to the values at u."""
        return BSpline.design_matrix(u, self.knots, _DEGREE, extrapolate=True)

    def touching(self, u: Array, beyond: float = 0.0) -> Array:
        """Flags: the coefficients that matter within `beyond` of any of these rising u."""
        first = np.searchsorted(u, self.knots[: self.size] - beyond)
        return first < np.searchsorted(u, self.knots[_DEGREE + 1 :] + beyond)


def moved_poses(poses: Array, frames: Array, offsets: Array) -> Array:
    """K×4×4 poses after K×5 offsets, which are given in the K×3×3 `frames`."""
    half = (frames[:, :, 0] * offsets[:, 3:4] + frames[:, :, 1] * offsets[:, 4:5]) / 2
    cross = np.zeros((len(half), 3, 3))
    cross[:, [2, 0, 1], [1, 2, 0]], cross[:, [1, 2, 0], [2, 0, 1]] = half, -half
    turn = (cross + cross @ cross) * (2 / (1 + lengths(half) ** 2))[:, None, None]
    moved = poses.copy()
    moved[:, :3, :3] += turn @ poses[:, :3, :3]
    moved[:, :3, 3] += np.einsum("kij,kj->ki", frames, offsets[:, SHIFT])
    return moved


def by_offsets(frames: Array, offsets: Array, force: Array, torque: Array) -> Array:
    """A gradient by the nozzle's position and turn, as one by the K×5 offsets."""
    moment, tilt = np.einsum("kji,kj->ki", frames, torque), offsets[:, TILT]
    by_tilt = moment[:, :2] + moment[:, 2:] * tilt[:, ::-1] * [-0.5, 0.5]
    by_tilt /= 1 + lengths(tilt)[:, None] ** 2 / 4
    return np.hstack([np.einsum("kji,kj->ki", frames, force), by_tilt])


def _parts(values: Array) -> tuple[Array, Array]:
    return values[:, SHIFT], values[:, TILT]
