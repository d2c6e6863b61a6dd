"""Trajectories cut, reversed, held and joined end to end."""

from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from spray_planner.arrays import Array
from spray_planner.trajectory.spline import Trajectory


def gun_shut(
    names: tuple[str, ...], time_s: Array, position: Array, velocity: Array | None = None
) -> Trajectory:
    """Points with no acceleration and the gun shut, at rest unless `velocity` is given."""
    zeros = np.zeros_like(position)
    velocity = zeros if velocity is None else velocity
    return Trajectory(names, time_s, position, velocity, zeros, np.zeros(len(time_s), bool))


def rows(trajectory: Trajectory, chosen: slice | Array) -> Trajectory:
    """Some of the points, at the times that they had."""
    columns = _columns(trajectory).items()
    return replace(trajectory, **{key: each[chosen] for key, each in columns if each is not None})


def followed_by(first: Trajectory, *others: Trajectory) -> Trajectory:
    """Each in turn, with its first point in the place of the last of the one before.

    One that has no brush or coat takes that of its neighbour.
    """
    return reduce(_pair, others, first)


def _pair(first: Trajectory, second: Trajectory) -> Trajectory:
    second = replace(second, time_s=second.time_s - second.time_s[0] + first.time_s[-1])
    joined, later = dict[str, Any](), _columns(second)
    for key, early in _columns(first).items():
        late = later[key]
        if early is not None:
            late = np.full(len(second.time_s), early[-1]) if late is None else late
            joined[key] = np.concatenate([early[:-1], late])
        elif late is not None:
            joined[key] = np.r_[np.full(len(first.time_s) - 1, late[0]), late]
    return replace(first, **joined)


def _columns(points: Trajectory) -> dict[str, Any]:
    return {key: values for key, values in vars(points).items() if key != "names"}


def backwards(points: Trajectory) -> Trajectory:
    """The same way back, with the gun shut."""
    states = points.position[::-1], 0.0 - points.velocity[::-1], points.acceleration[::-1]
    time_s = points.time_s[-1] - points.time_s[::-1]
    return Trajectory(points.names, time_s, *states, np.zeros(len(time_s), bool))


def slowed(points: Trajectory, factor: float) -> Trajectory:
    return replace(
        points,
        time_s=points.time_s * factor,
        velocity=points.velocity / factor,
        acceleration=points.acceleration / factor**2,
    )


def with_waits(points: Trajectory, at: Array, wait_s: Array) -> tuple[Trajectory, Array]:
    """Held for these times at the points `at`, which are at rest, with the gun shut. The array
    gives the old point that each new one stands for."""
    source = np.sort(np.r_[: len(points.time_s), at])
    held, waits = rows(points, source), np.flatnonzero(np.diff(source) == 0)
    delay_s, gun = np.zeros(len(source)), held.gun.copy()
    delay_s[waits + 1], gun[waits] = wait_s, False
    return replace(held, time_s=(held.time_s + np.cumsum(delay_s)).round(9), gun=gun), source
