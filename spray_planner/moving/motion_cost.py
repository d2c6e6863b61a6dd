"""What it costs to leave the limits on speed, acceleration and range while the path is moved.

The joints are linear in the offsets about one solution. The cost only steers: the moved path is
timed and checked afterwards like any other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array, midpoints
from spray_planner.kinematics.model.mechanism import Mechanism
from spray_planner.limits.limit import Limit
from spray_planner.timing.speed_band import SpeedBand

# Against the variation, which costs about 1.
_WEIGHT = 60.0  # soft, as the timing holds the limits in the end
_BAND_WEIGHT = 200.0
_RANGE_WEIGHT = 3000.0  # stiff, as no timing cures a joint that leaves its range
_RANGE_MARGIN = 0.02  # rad or m, for the error of the linearisation
_FREE_USE = 0.98  # the squared share of a limit that costs nothing
_TRUSTED_STEP = 0.25  # of a joint from where it was linearised; holds it off a singularity


class MotionSlopes(NamedTuple):
    cost: float
    by_channels: Array
    by_dwell: Array


@dataclass(frozen=True, eq=False)
class MotionCost:
    """The K×m channels are the nozzle's x, y and z, then the arm's joints if there is an arm."""

    speed: Array
    acceleration: Array
    """Each channel's limit."""
    most_speed: Array
    most_acceleration: Array
    """The squared use of each limit that is free of cost, by station."""

    @classmethod
    def around(cls, limits: Sequence[Limit], channels: Array, dwell_s: Array) -> "MotionCost":
        """The given motion is known to hold the limits, whatever its differences seem to say."""
        speed, acceleration = (_bounds(limits, order, channels.shape[1]) for order in (1, 2))
        velocity, change = _differences(channels, dwell_s)
        uses = _squared_use(velocity / speed), _squared_use(change / acceleration)
        return cls(speed, acceleration, *(np.maximum(use, _FREE_USE) for use in uses))

    def __call__(self, channels: Array, dwell_s: Array) -> MotionSlopes:
        velocity, change = _differences(channels, dwell_s)
        too_fast, by_velocity = _excess(velocity, self.speed, self.most_speed)
        too_sharp, by_change = _excess(change, self.acceleration, self.most_acceleration)

        by_dwell = np.zeros(len(dwell_s))
        by_change /= dwell_s[1:-1, None]
        by_dwell[1:-1] = -np.einsum("kc,kc->k", by_change, change)
        by_velocity[1:] += by_change
        by_velocity[:-1] -= by_change
        by_velocity /= midpoints(dwell_s)[:, None]
        by_gap = -np.einsum("kc,kc->k", by_velocity, velocity) / 2
        by_dwell[1:] += by_gap
        by_dwell[:-1] += by_gap
        by_channels = np.zeros_like(channels)
        by_channels[1:] = by_velocity
        by_channels[:-1] -= by_velocity
        share = _WEIGHT / len(dwell_s)
        return MotionSlopes(share * (too_fast + too_sharp), share * by_channels, share * by_dwell)


@dataclass(frozen=True, eq=False)
class RangeCost:
    """K×n bounds on the joints."""

    lower: Array
    upper: Array

    @classmethod
    def around(cls, arm: Mechanism, taught: Array, now: Array) -> "RangeCost":
        lower = np.minimum(arm.lower + _RANGE_MARGIN, taught)
        upper = np.maximum(arm.upper - _RANGE_MARGIN, taught)
        return cls(np.maximum(lower, now - _TRUSTED_STEP), np.minimum(upper, now + _TRUSTED_STEP))

    def __call__(self, joints: Array) -> tuple[float, Array]:
        """The cost, and its gradient."""
        outside = joints - np.clip(joints, self.lower, self.upper)
        share = _RANGE_WEIGHT / len(joints)
        return share * float(np.vdot(outside, outside)), 2 * share * outside


@dataclass(frozen=True, eq=False)
class BandCost:
    """Bounds on the logarithm of the factor on each station's slowness, for the band of speeds."""

    lower: Array
    upper: Array

    @classmethod
    def around(cls, band: SpeedBand | None, speed_m_s: Array, gun: Array) -> "BandCost":
        """The given speeds are known to hold the band, whatever their differences seem to say."""
        if band is None:
            return cls(np.full(len(gun), -np.inf), np.full(len(gun), np.inf))
        upper, lower = (np.log(np.maximum(speed_m_s, 1e-9) / end) for end in band)
        return cls(
            np.where(gun, np.minimum(lower, 0), -np.inf),
            np.where(gun, np.maximum(upper, 0), np.inf),
        )

    def __call__(self, log_factor: Array) -> tuple[float, Array]:
        """The cost, and its gradient."""
        outside = log_factor - np.clip(log_factor, self.lower, self.upper)
        share = _BAND_WEIGHT / len(outside)
        return share * float(outside @ outside), 2 * share * outside


def _bounds(limits: Sequence[Limit], order: int, count: int) -> Array:
    """Each channel's bound on this derivative. Limits of other kinds are left to the timing."""
    bounds, channels = np.full(count, np.inf), {"nozzle": slice(3), "joints": slice(3, None)}
    for limit in limits:
        if limit.order == order and limit.coordinates:
            own = bounds[channels[limit.coordinates]]
            np.minimum(own, limit.bounds, out=own)
    return bounds


def _differences(channels: Array, dwell_s: Array) -> tuple[Array, Array]:
    """The velocities between the stations, and the accelerations at all but the first and last."""
    velocity = np.diff(channels, axis=0) / midpoints(dwell_s)[:, None]
    return velocity, np.diff(velocity, axis=0) / dwell_s[1:-1, None]


def _squared_use(shares: Array) -> Array:
    """The nozzle's three channels share one limit."""
    use = shares * shares
    use[:, :3] = (use[:, 0] + use[:, 1] + use[:, 2])[:, None]
    return use


def _excess(values: Array, limits: Array, most: Array) -> tuple[float, Array]:
    """The sum of the squared logarithms of the excess, which stay tame beside a singularity."""
    use = _squared_use(values / limits)
    station, channel = over = np.nonzero(use > most)
    excess, gradient = np.log(use[over] / most[over]) / 2, np.zeros_like(values)
    gradient[station, channel] = 2 * excess * values[over] / (limits[channel] ** 2 * use[over])
    return float(excess**2 @ np.where(channel < 3, 1 / 3, 1.0)), gradient
