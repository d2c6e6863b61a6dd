"""How far along a command the arm is, judged from its joint positions alone.

One position cannot tell where a path crosses itself or doubles back. So each nearby place on the
command carries the cost of the best forward-only account of the readings that ends there, as in
dynamic time warping, and the cheapest place wins.
"""

import math

import numpy as np
from scipy.ndimage import minimum_filter1d

from spray_planner.arrays import Array
from spray_planner.execution.following.grid import CommandGrid
from spray_planner.execution.states.state import ArmState, short_way
from spray_planner.trajectory.spline import Trajectory

WINDOW_CELLS = 100  # kept on either side of the best place
MAX_RATE = 2.0
FULL_RATE = 0.85  # the measured rate of a lagging arm wavers down to this
JITTER_S = 0.03
MEMORY_S = 0.3
MOST_LEAD_S = 1.0  # of the controller's reference over the arm's states
RATE_MEMORY_S = 0.06
# Below these speeds a position says little about the time, and the last estimate carries on.
PLACE_SPEED_RAD_S = 0.003
RATE_SPEED_RAD_S = 0.1


class Tracker:
    """`progress_s` is the command's time at the arm's place; `rate` is how fast that advances."""

    def __init__(self, command: Trajectory, continuous: Array, start: ArmState) -> None:
        self._grid = CommandGrid(command)
        self._continuous = continuous
        self._first, self._cost = 0, np.zeros(1)
        self._matched = self._weight = 0.0
        self.state = start
        self.progress_s = 0.0
        self.rate = 1.0
        self.error = np.zeros(len(continuous))
        """Per joint, how far the arm is from the command's path."""

    @property
    def nominal_rate(self) -> float:
        """The rate, taken as exactly 1 where it is near that."""
        return 1.0 if FULL_RATE < self.rate < 1 / FULL_RATE else self.rate

    def update(self, state: ArmState, most_error: float = math.inf) -> Array:
        """Take a state in, unless it is further from the path. Returns each joint's distance."""
        elapsed_s = max(state.time_s - self.state.time_s, 0.0)
        first, carried = self._carried(elapsed_s)
        share, error = self._nearest(state.position, first, len(carried))
        place_s = (first + np.arange(len(carried)) + share) * self._grid.cell_s
        surprise = PLACE_SPEED_RAD_S * (place_s - self.progress_s - self.rate * elapsed_s)
        cost = math.exp(-elapsed_s / MEMORY_S) * carried + (error**2).sum(axis=1) + surprise**2
        best = int(cost.argmin())
        if np.abs(error[best]).max() > most_error:
            return error[best]
        self._update_rate(state, elapsed_s, (self.progress_s + place_s[best]) / 2)
        self._first, self._cost = first, cost - cost[best]
        self.state, self.progress_s, self.error = state, float(place_s[best]), error[best]
        return self.error

    def put(self, state: ArmState, progress_s: float) -> None:
        """Take a state in whose place is known by other means."""
        self._first, self._cost = self._grid.cell(progress_s), np.zeros(1)
        self.state, self.progress_s = state, progress_s

    def travel_within(self, start_s: float, duration_s: float) -> float:
        """The furthest that any joint gets from its place at `start_s` in that time, as planned."""
        return self._grid.travel(start_s, start_s + duration_s)

    def onward_speeds(self, before_s: float, after_s: float) -> tuple[float, float]:
        """The planned speed at the arm's place, and the least in that direction near it, rad/s."""
        grid = self._grid
        here, first = grid.cell(self.progress_s), grid.cell(max(self.progress_s - before_s, 0.0))
        corners = grid.corners(first, grid.cell(self.progress_s + after_s) + 1 - first)
        velocity = np.diff(corners, axis=0) / grid.cell_s
        speed = float(np.linalg.norm(velocity[here - first]))
        return speed, float((velocity @ velocity[here - first]).min()) / max(speed, 1e-9)

    def place_ahead(self, position: Array, velocity: Array) -> float:
        """The time, about now or soon, at which the command is nearest to this state.

        A joint that is NaN does not count.
        """
        first = self._grid.cell(max(self.progress_s - JITTER_S, 0.0))
        count = self._grid.cell(self.progress_s + MOST_LEAD_S) + 1 - first
        share, error = self._nearest(position, first, count)
        place_s = (first + np.arange(count) + share) * self._grid.cell_s
        backwards = np.diff(self._grid.corners(first, count), axis=0) @ np.nan_to_num(velocity)
        surprise = PLACE_SPEED_RAD_S * (place_s - self.progress_s)
        return float(place_s[((error**2).sum(axis=1) + surprise**2 + (backwards < 0)).argmin()])

    def _carried(self, elapsed_s: float) -> tuple[int, Array]:
        """The new window's first cell, and for each cell the least cost that can reach it."""
        reach = math.ceil((MAX_RATE * elapsed_s + JITTER_S) / self._grid.cell_s)
        best = self._grid.cell(self.progress_s)
        first = max(best - WINDOW_CELLS, self._first)
        end = min(best + WINDOW_CELLS + reach, self._grid.count)
        before = np.full(end - first, np.inf)
        kept = self._cost[first - self._first : end - self._first]
        before[: len(kept)] = kept
        reach = min(reach, len(before))
        return first, minimum_filter1d(before, reach + 1, mode="nearest", origin=reach // 2)

    def _nearest(self, position: Array, first: int, count: int) -> tuple[Array, Array]:
        """For each cell, the share of it at which it is nearest to `position`, and the offset."""
        corners = self._grid.corners(first, count)
        known = np.isfinite(position)
        along = np.diff(corners, axis=0) * known
        offset = np.where(known, short_way(position - corners[:-1], self._continuous), 0.0)
        share = np.clip((offset * along).sum(axis=1) / ((along**2).sum(axis=1) + 1e-18), 0, 1)
        return share, offset - share[:, None] * along

    def _update_rate(self, state: ArmState, elapsed_s: float, place_s: float) -> None:
        """A least-squares ratio of the recent measured velocity to the planned one."""
        start, end = self._grid.corners(self._grid.cell(place_s), 1)
        planned = (end - start) / self._grid.cell_s
        moved = short_way(state.position - self.state.position, self._continuous)
        keep, inertia = math.exp(-elapsed_s / RATE_MEMORY_S), RATE_SPEED_RAD_S**2 * elapsed_s
        self._matched = keep * self._matched + moved @ planned + inertia * self.rate
        self._weight = keep * self._weight + planned @ planned * elapsed_s + inertia
        if self._weight > 0:
            self.rate = float(np.clip(self._matched / self._weight, 0, MAX_RATE))
