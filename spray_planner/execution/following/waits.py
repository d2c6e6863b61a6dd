"""A command's waits. There the arm's place says nothing of the time, and standing is no stall."""

from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array, runs
from spray_planner.execution.following.tracker import Tracker
from spray_planner.execution.states.state import ArmState, short_way
from spray_planner.trajectory.spline import Trajectory
from spray_planner.trajectory.waits import wait_times

LEAST_WAIT_S = 0.35  # the tracker bridges a shorter one by itself
GRACE_S, GRACE_SHARE = 1.0, 0.02
SLOWEST_RATE = 0.1
JOLT_S = 0.25


class Wait(NamedTuple):
    start_s: float
    end_s: float
    position: Array


class Waits:
    """A wait lasts until the arm is seen to move by `moved_rad`, whatever the clock says."""

    def __init__(self, command: Trajectory, continuous: Array, moved_rad: float) -> None:
        self._continuous, self._moved_rad = continuous, moved_rad
        still, time_s = wait_times(command)[:-1] > 0, command.time_s
        self._ahead = [
            Wait(time_s[first], time_s[end], command.position[first])
            for first, end in runs(still)
            if still[first] and end < len(still) and time_s[end] - time_s[first] >= LEAST_WAIT_S
        ]
        self._due_s, self._stood = 0.0, command.position[0]
        self._left: tuple[Wait, float, float] | None = None  # the last, when, and how far into it
        self.current: Wait | None = None
        self.just_ended = False
        """Whether the last state was the first after a wait."""

    def holds(self, tracker: Tracker, state: ArmState) -> bool:
        """Whether the arm is waiting. If so, the tracker has been given the state."""
        self.just_ended, rate = False, min(max(tracker.nominal_rate, SLOWEST_RATE), 1.0)
        if self._left and self._is_back(state, *self._left[:2]):
            tracker.put(tracker.state, self._left[2])
            self.current, self._left = self._left[0], None
        if not self.current and self._ahead and tracker.progress_s >= self._ahead[0].start_s:
            self.current, self._stood = self._ahead.pop(0), tracker.state.position
            left_s = (self.current.end_s - tracker.progress_s) / rate
            self._due_s = tracker.state.time_s + (1 + GRACE_SHARE) * left_s + GRACE_S
        if not (wait := self.current):
            return False
        # A lagging arm may still be creeping up to its place.
        before, now = (self._distance(each, wait) for each in (self._stood, state.position))
        if now > before + self._moved_rad:
            self._left = wait, state.time_s, tracker.progress_s
            tracker.put(tracker.state, max(wait.end_s, tracker.progress_s))
            self.current, self.just_ended = None, True
            return False
        self._stood = state.position if now < before - self._moved_rad / 2 else self._stood
        elapsed_s = max(state.time_s - tracker.state.time_s, 0.0)
        tracker.put(state, min(tracker.progress_s + rate * elapsed_s, wait.end_s))
        return True

    def overdue_s(self, state: ArmState) -> float:
        """For how long the arm should have been under way again."""
        return state.time_s - self._due_s

    def _is_back(self, state: ArmState, wait: Wait, left_s: float) -> bool:
        """Whether what seemed to end the wait was only a false state, or a jolt."""
        near = self._distance(self._stood, wait) + self._moved_rad / 2
        return state.time_s - left_s < JOLT_S and self._distance(state.position, wait) < near

    def _distance(self, position: Array, wait: Wait) -> float:
        return float(np.abs(short_way(position - wait.position, self._continuous)).max())
