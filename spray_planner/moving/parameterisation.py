"""How the mover's unknowns give the nozzle's poses and dwell times."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from spray_planner.arrays import Array, lengths
from spray_planner.moving.offsets import OffsetBounds, moved_poses
from spray_planner.moving.stations import Stations

OFFSET_UNIT = 0.3
"""In pattern lengths: the offset that changes the film by about its own thickness."""


class StationMotion(NamedTuple):
    """At each station."""

    offsets: Array
    poses: Array
    dwell_s: Array


@dataclass(frozen=True, eq=False)
class Parameterisation:
    """The unknowns are N×5 free offsets, and the coefficients of the logarithm of a factor on the
    slowness."""

    stations: Stations
    bounds: OffsetBounds
    offset_basis: Any
    slowness_basis: Any
    offsets_timed: Array
    """The K×5 offsets of the path that the stations' dwell times were found for."""
    units: Array
    """OFFSET_UNIT for each of the five offsets, in metres or radians."""

    def motion(self, free: Array, slowness: Array) -> StationMotion:
        """The nozzle keeps its speed where the path grows or shrinks, but for `slowness`."""
        stations, offsets = self.stations, self.offset_basis @ self.bounds.offsets(free)
        poses = moved_poses(stations.poses, stations.frames, offsets)
        factor = np.exp(self.slowness_basis @ slowness)
        return StationMotion(offsets, poses, self._time_per_m * self.travel(poses)[1] * factor)

    def travel(self, poses: Array) -> tuple[Array, Array]:
        """The nozzle's step past each station, and its length, which is never quite 0."""
        step = self.differences @ poses[:, :3, 3]
        return step, np.hypot(lengths(step), self._least_step_m)

    @cached_property
    def differences(self) -> Any:
        count = len(self.stations.u)
        ends = sp.diags([np.r_[-1.0, np.zeros(count - 2), 1.0]], [0])
        return (sp.diags([-1.0, 1.0], [-1, 1], shape=(count, count)) + ends).tocsr()

    @cached_property
    def _least_step_m(self) -> float:
        return float(np.median(np.diff(self.stations.u))) / 2

    @cached_property
    def _time_per_m(self) -> Array:
        timed = moved_poses(self.stations.poses, self.stations.frames, self.offsets_timed)
        return self.stations.dwell_s / self.travel(timed)[1]
