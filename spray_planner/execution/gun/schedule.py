"""When to switch the gun and its brush, so that paint starts and stops at the planned places."""

import math

import numpy as np

from spray_planner.arrays import Array
from spray_planner.trajectory.spline import Trajectory


def stroke_times_s(motion: Trajectory) -> Array:
    """K×2: when each stretch with the gun open begins and ends."""
    flags = np.r_[False, motion.gun[:-1].astype(bool), False]
    return motion.time_s[flags[1:] != flags[:-1]].reshape(-1, 2)


class GunSchedule:
    """Passes the command's gun edges in order, each early by the valve's delay, and never back."""

    def __init__(
        self, command: Trajectory, open_delay_s: float, close_delay_s: float, from_s: float = 0.0
    ) -> None:
        """No paint flows before `from_s` of the command."""
        strokes_s = np.maximum(stroke_times_s(command), from_s)
        self._edges_s = strokes_s[strokes_s[:, 1] - strokes_s[:, 0] > 1e-9].ravel()
        self._delays_s = open_delay_s, close_delay_s
        self._passed = 0

    @property
    def open(self) -> bool:
        return self._passed % 2 == 1

    @property
    def opened_s(self) -> float:
        """The command's time at which the last burst that has been triggered begins."""
        return float(self._edges_s[(self._passed - 1) & ~1]) if self._passed else -math.inf

    def advance(self, progress_s: float, rate: float, ahead_s: float = 0.0) -> float:
        """Pass the edges that are due within `ahead_s`. Returns the time from then to the next.

        `progress_s` is in the command's time, which runs at `rate`. The others are real times.
        """
        while (wait_s := self.wait_s(progress_s, rate) - ahead_s) <= 0:
            self._passed += 1
        return wait_s

    def wait_s(self, progress_s: float, rate: float) -> float:
        """The time until the next edge is due."""
        if self._passed == len(self._edges_s):
            return math.inf
        to_go_s = self._edges_s[self._passed] - progress_s
        return float(to_go_s / max(rate, 1e-6) - self._delays_s[self._passed % 2])


class BrushSchedule:
    """Passes the command's changes of brush in order, and never back."""

    def __init__(self, command: Trajectory, from_s: float = 0.0) -> None:
        """It begins with the brush that first sprays after `from_s` of the command."""
        self._changes: list[tuple[float, int]] = []
        self.brush: int | None = None
        if command.brush is not None:
            first = np.argmax(np.r_[command.gun[:-1] & (command.time_s[1:] > from_s), False])
            rows = first + np.flatnonzero(np.diff(command.brush[first:])) + 1
            self.brush = int(command.brush[first])
            self._changes = [(command.time_s[k], int(command.brush[k])) for k in rows[::-1]]

    def advance(self, progress_s: float, rate: float, ahead_s: float, opened_s: float) -> float:
        """As `GunSchedule.advance`. Those up to `opened_s`, from which the gun has been told to
        spray, are passed in any case."""
        while self._changes:
            due_s, brush = self._changes[-1]
            wait_s = (due_s - progress_s) / max(rate, 1e-6) - ahead_s
            if wait_s > 0 and due_s > opened_s:
                return float(wait_s)
            self.brush = brush
            self._changes.pop()
        return math.inf
