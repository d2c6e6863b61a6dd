"""Timed points, and the spline that a trajectory controller runs through them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from spray_planner.arrays import Array

Interpolation = Literal["linear", "cubic", "quintic"]


@dataclass(frozen=True, eq=False)
class Trajectory:
    """K points of n named coordinates, in radians or metres."""

    names: tuple[str, ...]
    time_s: Array
    """K strictly increasing times."""
    position: Array
    velocity: Array
    acceleration: Array
    gun: Array
    """K flags: whether the gun is open from this point until the next."""
    brush: Array | None = None
    """K numbers, in a job with brushes: that which is set from this point until the next."""
    coat: Array | None = None
    """K numbers from 1, in a job with coats."""

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0])

    @property
    def open_time_s(self) -> float:
        """How long the gun is open in all."""
        return float(np.diff(self.time_s) @ self.gun[:-1])

    @property
    def at_rest(self) -> Array:
        """K flags."""
        return np.asarray(~(self.velocity.any(axis=1) | self.acceleration.any(axis=1)))

    def segment_at(self, time_s: Array) -> Array:
        """The index of the point at or before each time, clipped to the segments."""
        return np.clip(np.searchsorted(self.time_s, time_s, "right") - 1, 0, len(self.time_s) - 2)

    def brush_at(self, time_s: Array) -> Array | None:
        return None if self.brush is None else self.brush[self.segment_at(time_s)]

    def sample(
        self, time_s: Array, interpolation: Interpolation = "quintic"
    ) -> tuple[Array, Array, Array]:
        """Position, velocity and acceleration at each time. Times are clipped to the ends."""
        time_s = np.clip(time_s, self.time_s[0], self.time_s[-1])
        segment = self.segment_at(time_s)
        span = (self.time_s[segment + 1] - self.time_s[segment])[:, None]
        phase = (time_s - self.time_s[segment])[:, None] / span
        value, slope, half_bend = (np.zeros((len(segment), len(self.names))) for _ in range(3))
        for coefficient in reversed(self.polynomials(segment, interpolation)):
            half_bend = half_bend * phase + slope
            slope = slope * phase + value
            value = value * phase + coefficient
        return value, slope / span, 2 * half_bend / span**2

    def polynomials(self, at: Array, interpolation: Interpolation) -> list[Array]:
        """Hermite polynomials of the segments `at` in their own 0..1 phase, lowest power first."""
        span = (self.time_s[at + 1] - self.time_s[at])[:, None]
        start, rise = self.position[at], self.position[at + 1] - self.position[at]
        if interpolation == "linear":
            return [start, rise]
        v0, v1 = self.velocity[at] * span, self.velocity[at + 1] * span
        if interpolation == "cubic":
            return [start, v0, 3 * rise - 2 * v0 - v1, v0 + v1 - 2 * rise]
        a0, a1 = self.acceleration[at] * span**2 / 2, self.acceleration[at + 1] * span**2 / 2
        return [
            start,
            v0,
            a0,
            10 * rise - 6 * v0 - 4 * v1 - 3 * a0 + a1,
            -15 * rise + 8 * v0 + 7 * v1 + 3 * a0 - 2 * a1,
            6 * rise - 3 * v0 - 3 * v1 - a0 + a1,
        ]
