"""The motion between a trajectory's points, as the limits look at it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array
from spray_planner.compiled import kernel
from spray_planner.kinematics.model.chain import Chain, place, tip_rates


class Peaks(NamedTuple):
    """For each segment."""

    speed: Array
    acceleration: Array
    """The greatest, of the nozzle and then of each joint."""
    low: Array
    high: Array
    """Each joint's least and greatest position."""


@dataclass(frozen=True, eq=False)
class Segments:
    """Polynomials of the joints, as a controller runs them."""

    chain: Chain
    polynomials: Array
    """Segments × joints × powers of the phase, which runs from 0 to 1."""
    span_s: Array
    steps: Array
    """Each segment is looked at in so many equal steps, both ends included: a cubic's acceleration
    jumps there."""

    @cached_property
    def peaks(self) -> Peaks:
        return Peaks(*_peaks(self.chain, self.polynomials, self.span_s, self.steps))


@kernel
def _peaks(
    chain: Chain, polynomials: Array, span_s: Array, steps: Array
) -> tuple[Array, Array, Array, Array]:
    count, joints, powers = polynomials.shape
    speed, acceleration = np.zeros((count, joints + 1)), np.zeros((count, joints + 1))
    low, high = np.full((count, joints), np.inf), np.full((count, joints), -np.inf)
    q, q_1, q_2 = np.empty(joints), np.empty(joints), np.empty(joints)
    pose, screws, rates = np.empty((4, 4)), np.empty((len(chain.source), 6)), np.empty((2, 3))
    for k in range(count):
        for step in range(steps[k] + 1):
            phase = step / steps[k]
            for j in range(joints):
                value = slope = half_bend = 0.0
                for power in range(powers - 1, -1, -1):
                    half_bend = half_bend * phase + slope
                    slope = slope * phase + value
                    value = value * phase + polynomials[k, j, power]
                q[j], q_1[j], q_2[j] = value, slope / span_s[k], 2 * half_bend / span_s[k] ** 2
                # NumPy's maximum, unlike Python's, passes a NaN on.
                speed[k, j + 1] = np.maximum(speed[k, j + 1], abs(q_1[j]))
                acceleration[k, j + 1] = np.maximum(acceleration[k, j + 1], abs(q_2[j]))
                low[k, j], high[k, j] = min(low[k, j], value), max(high[k, j], value)
            place(chain, q, pose, screws)
            tip_rates(chain, screws, q_1, q_2, rates)
            speed[k, 0] = np.maximum(speed[k, 0], _length(rates, 0))
            acceleration[k, 0] = np.maximum(acceleration[k, 0], _length(rates, 1))
    return speed, acceleration, low, high


@kernel
def _length(rows: Array, row: int) -> float:
    return math.sqrt(rows[row, 0] ** 2 + rows[row, 1] ** 2 + rows[row, 2] ** 2)
