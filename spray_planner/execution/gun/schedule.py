"""When to switch the gun, so that paint starts and stops at the planned places."""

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
