"""Where a motion stands still: for a flash-off, or as a taught program has it."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from spray_planner.arrays import Array
from spray_planner.trajectory.spline import Trajectory
from spray_planner.trajectory.tool import ToolMotion

Motion = TypeVar("Motion", bound=Trajectory | ToolMotion)


def wait_times(motion: Trajectory | ToolMotion) -> Array:
    """For each point, how long the motion stands there until the next. Mostly 0."""
    place = (
        motion.position if isinstance(motion, Trajectory) else np.c_[motion.xyz, motion.quat_xyzw]
    )
    still = ~np.diff(place, axis=0).any(axis=1) & ~motion.gun[:-1]
    return np.r_[np.diff(motion.time_s) * still, 0.0]


def without_waits(motion: Motion) -> tuple[Motion, Array, Array]:
    """The motion as if it went on at once; when it then reaches each wait; and how long that is."""
    wait_s = wait_times(motion)
    if not wait_s.any():
        return motion, np.empty(0), np.empty(0)
    time_s, kept = (motion.time_s - np.cumsum(wait_s) + wait_s).round(9), wait_s == 0
    columns = vars(replace(motion, time_s=time_s)).items()
    cut = replace(motion, **{key: v[kept] for key, v in columns if isinstance(v, np.ndarray)})
    return cut, time_s[~kept], wait_s[~kept]


def between_coats(tool: ToolMotion) -> Array:
    """Flags of the points that lead from the rest which ends one coat to the start of the next."""
    flags = np.zeros(len(tool.time_s), bool)
    if tool.coat is None:
        return flags
    rests, spraying = np.flatnonzero(tool.speed_m_s == 0), np.flatnonzero(tool.gun)
    for start in np.flatnonzero(np.diff(tool.coat)) + 1:
        last = spraying[spraying < start].max(initial=0)
        flags[rests[rests > last].min(initial=start) + 1 : start] = True
    return flags
