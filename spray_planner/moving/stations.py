"""The places along the path at which the film and the limits are judged while it is moved."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array, midpoints, spaced_by
from spray_planner.timing.deposition import PIECES_PER_WIDTH
from spray_planner.timing.geometry import GeometricPath

_PER_WIDTH = 8  # of the pattern: enough for its blurred table to add up to a steady stroke
_FEWEST = 8


class Schedule(NamedTuple):
    """A timing of the path: when the nozzle is at each u, and the gun from there on."""

    u: Array
    time_s: Array
    gun: Array
    speed_m_s: Array


@dataclass(frozen=True, eq=False)
class Stations:
    """K stretches of the taught path, none across a switch of the gun, each seen at its middle."""

    u: Array
    dwell_s: Array
    speed_m_s: Array
    gun: Array
    brush: Array
    joints: Array
    poses: Array
    frames: Array
    """K×3×3: the curve's own orientation, which has none of the roll that the arm may add."""

    @classmethod
    def along(cls, taught: GeometricPath, schedule: Schedule) -> "Stations":
        u, gun = schedule.u, schedule.gun[:-1]
        brush = taught.curve.brush_at(midpoints(u))
        brush = np.zeros(len(gun), int) if brush is None else brush
        state = np.where(gun, brush, -1)
        anchors = np.unique(np.r_[u[0], u[1:-1][state[1:] != state[:-1]], u[-1]])
        step = min(taught.curve.step * PIECES_PER_WIDTH / _PER_WIDTH, u[-1] / _FEWEST)
        at = u if taught.curve.brush_widths else u[[0, -1]]
        edges = spaced_by(at, np.full(len(at), step) * taught.curve.coarseness_at(at), anchors)
        middle = midpoints(edges)
        joints = taught.joint_spline(middle)
        return cls(
            middle,
            np.maximum(np.diff(np.interp(edges, u, schedule.time_s)), 1e-9),
            np.interp(middle, u, schedule.speed_m_s),
            gun[np.searchsorted(u, middle) - 1].astype(bool),
            brush[np.searchsorted(u, middle) - 1],
            joints,
            taught.mechanism.nozzle_poses(joints),
            np.ascontiguousarray(taught.curve.poses(middle)[:, :3, :3]),
        )
