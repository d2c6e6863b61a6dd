"""Fewer points through nearly the same motion, for controllers that take only so many."""

import numpy as np
from scipy.spatial import cKDTree

from spray_planner.arrays import Array, lengths, midpoints, quaternions_of, subdivided
from spray_planner.kinematics.model.mechanism import Mechanism
from spray_planner.trajectory.spline import Trajectory

APPROACH_POINTS = 6
"""Of `limits.max_points`, those left free for the move to the start."""
_ROUNDS = 12
_LOOKS = 6
_MOST_COMPARED = 300_000


def fixed_times(trajectory: Trajectory) -> Array:
    """The times that keep a point: the rests and the gun's edges, in whole milliseconds."""
    time_s, brush = trajectory.time_s, trajectory.brush
    state = np.where(trajectory.gun, 0 if brush is None else brush, -1)
    kept = (state[1:-1] != state[:-2]) | trajectory.at_rest[1:-1]
    edges = np.round(time_s[1:-1][kept], 3)
    return np.unique(np.r_[0.0, edges, np.ceil(time_s[-1] * 1000 - 1e-6) / 1000])


def decimated(
    trajectory: Trajectory, mechanism: Mechanism, count: int, lever_m: float
) -> Trajectory:
    """At most `count` points at whole milliseconds, placed so that each segment errs alike.

    `count` must allow for `fixed_times`. A radian of aim counts as `lever_m` metres.
    """
    anchors = fixed_times(trajectory)
    time_s = _spread(trajectory.time_s, np.ones(len(trajectory.time_s) - 1), anchors, count)
    best, least = trajectory, np.inf
    for _ in range(_ROUNDS):
        trial = _resampled(trajectory, time_s)
        at = midpoints(subdivided(time_s, _LOOKS))
        wanted, got = trajectory.sample(at)[0], trial.sample(at, "cubic")[0]
        apart = (mechanism.nozzle_poses(got) - mechanism.nozzle_poses(wanted))[:, :3]
        error = lengths(apart[:, :, 3]) + lever_m * lengths(apart[:, :, 2])
        # Over the span to the first power, it stands between the errors of place and acceleration.
        error = error.reshape(-1, _LOOKS).max(axis=1) / np.diff(time_s) + 1e-12
        if error.max() < least:
            best, least = trial, error.max()
        time_s = _spread(time_s, np.maximum(error / error.max(), 1e-3) ** 0.15, anchors, count)
    return best


def deviation(
    one: Trajectory,
    other: Trajectory,
    mechanism: Mechanism,
    tolerance_m: float,
    tolerance_rad: float,
) -> float:
    """How far the nozzle's two routes part, whatever their timing, in units of the tolerances.
    `other` is taken with either interpolation."""

    def route(q: Array) -> Array:
        poses = mechanism.nozzle_poses(q)
        return np.hstack(
            [poses[:, :3, 3] / tolerance_m, quaternions_of(poses) * (2 / tolerance_rad)]
        )

    steps = lengths(np.diff(route(one.position), axis=0))
    parts = np.ceil(steps * min(4, _MOST_COMPARED / steps.sum())).astype(int)
    at = subdivided(one.time_s, np.maximum(parts, 1))
    wanted, worst = route(one.sample(at)[0]), 0.0
    for got in (route(other.sample(at, "cubic")[0]), route(other.sample(at, "quintic")[0])):
        in_step = lengths(got - wanted)
        for here, there in ((got, wanted), (wanted, got)):
            nearest = cKDTree(there).query(here[in_step > 0.5])[0]
            worst = max(worst, nearest.max(initial=0))
    return worst


def _spread(time_s: Array, need: Array, anchors: Array, count: int) -> Array:
    """`count` times, the anchors among them, that give each span its share of the `need`."""
    total = np.r_[0.0, np.cumsum(need)]
    marks = np.interp(anchors, time_s, total)
    spare = np.round(marks / marks[-1] * (count - len(anchors)))
    parts = 1 + np.diff(spare).astype(int)
    times = np.interp(subdivided(marks, parts), total, time_s)
    times[np.r_[0, np.cumsum(parts)]] = anchors
    return np.unique(np.round(times, 3))


def _resampled(trajectory: Trajectory, time_s: Array) -> Trajectory:
    position, velocity, acceleration = trajectory.sample(time_s)
    position[-1], velocity[[0, -1]], acceleration[[0, -1]] = trajectory.position[-1], 0.0, 0.0
    resting = np.isin(time_s, np.round(trajectory.time_s[trajectory.at_rest], 3))
    velocity[resting] = acceleration[resting] = 0.0
    row = trajectory.segment_at(np.r_[midpoints(time_s), time_s[-1]])
    gun = np.r_[trajectory.gun[row[:-1]], False]
    brush = None if trajectory.brush is None else trajectory.brush[row]
    return Trajectory(trajectory.names, time_s, position, velocity, acceleration, gun, brush)
