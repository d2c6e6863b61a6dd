"""A move with the gun shut along given joint positions, as quick as one smooth profile allows."""

import numpy as np
from scipy.interpolate import CubicSpline

from spray_planner.arrays import Array, lengths
from spray_planner.job.settings.limits import LimitSettings
from spray_planner.kinematics.model.mechanism import Mechanism
from spray_planner.limits.catalogue import motion_limits
from spray_planner.trajectory.check import usage
from spray_planner.trajectory.joining import slowed
from spray_planner.trajectory.spline import Trajectory

SEGMENTS = 12
_RAMPS = 2, 4, 6  # segments, for speeding up and again for slowing down
_SPARE = 1.03
_LEAST_S = 0.2
_S_PER_RAD = 0.5  # a bare nozzle has no limit on turning, but does not turn in no time


def rest_to_rest(mechanism: Mechanism, settings: LimitSettings, q: Array) -> Trajectory:
    """Through K×n evenly spaced positions; straight where they are two. Its times are whole
    milliseconds."""
    path, limits = CubicSpline(np.linspace(0, 1, len(q)), q), motion_limits(mechanism, settings)
    moves = [_in_a_second(mechanism, path, q, ramp / SEGMENTS) for ramp in _RAMPS]
    times_s = [_SPARE * usage(move, mechanism, limits).time_scale().max() for move in moves]
    move = moves[int(np.argmin(times_s))]
    turn_rad = lengths(mechanism.nozzle_twists(move.position, move.velocity)[:, 3:]).mean()
    least_s = _LEAST_S if np.isfinite(mechanism.max_velocity).all() else _S_PER_RAD * turn_rad
    return taking(move, max(min(times_s), least_s, _LEAST_S))


def taking(move: Trajectory, least_s: float) -> Trajectory:
    """One of those moves, slowed to last this long or a few milliseconds more."""
    return slowed(move, np.ceil(1e3 * least_s / SEGMENTS) * SEGMENTS / 1e3 / move.duration_s)


def _in_a_second(mechanism: Mechanism, path: CubicSpline, q: Array, ramp: float) -> Trajectory:
    """The speed along the path rises as a smooth step, holds, and falls likewise."""
    time_s = np.linspace(0, 1, SEGMENTS + 1)
    from_end, late = np.minimum(time_s, 1 - time_s), time_s > 0.5
    x, top = np.minimum(from_end / ramp, 1), 1 / (1 - ramp)
    along = top * (ramp * x**3 * (1 - x / 2) + np.maximum(from_end - ramp, 0))
    along, speed = np.where(late, 1 - along, along), (top * x * x * (3 - 2 * x))[:, None]
    change = (top * 6 * x * (1 - x) / ramp * (1 - 2 * late))[:, None]
    position, slope, bend = (path(along, order) for order in range(3))
    position[[0, -1]] = q[[0, -1]]
    states = position, slope * speed + 0.0, bend * speed**2 + slope * change + 0.0
    return Trajectory(mechanism.names, time_s, *states, np.zeros(len(time_s), bool))
