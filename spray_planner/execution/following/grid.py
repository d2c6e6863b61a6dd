"""A command's positions at even steps of its time."""

import math

import numpy as np

from spray_planner.arrays import Array
from spray_planner.trajectory.spline import Trajectory
from spray_planner.trajectory.waits import wait_times

CELL_S = 0.004
_LONG_WAIT_S = 1.0


class CommandGrid:
    """Corner k lies at k cells of `cell_s`. A wait is stored once, as it may last for hours."""

    def __init__(self, command: Trajectory) -> None:
        self.count = math.ceil(command.duration_s / CELL_S)
        self.cell_s = command.duration_s / self.count
        waits = np.flatnonzero(wait_times(command) > _LONG_WAIT_S)
        first, last = (command.time_s[rows] / self.cell_s for rows in (waits, waits + 1))
        inside = np.c_[np.ceil(first), np.floor(last)].clip(0, self.count).astype(int)
        self._knots = np.r_[0, inside.ravel(), self.count]
        moves = self._knots.reshape(-1, 2)
        self._rows = np.r_[0, np.cumsum(np.diff(moves))].repeat(2)[1:-1]
        corners = np.concatenate([*(np.arange(*move) for move in moves), [self.count]])
        self._positions = command.sample(corners * self.cell_s)[0]

    def cell(self, time_s: float) -> int:
        return min(int(time_s / self.cell_s), self.count - 1)

    def corners(self, first: int, count: int) -> Array:
        """The positions at both ends of so many cells."""
        return self._positions[self._row(np.arange(first, first + count + 1))]

    def travel(self, start_s: float, end_s: float) -> float:
        """The furthest that any joint gets from its place at `start_s`."""
        first, last = self._row(np.array([self.cell(start_s), self.cell(end_s) + 1]))
        return float(np.abs(self._positions[first : last + 1] - self._positions[first]).max())

    def _row(self, corner: Array) -> Array:
        return np.interp(corner, self._knots, self._rows).round().astype(int)
