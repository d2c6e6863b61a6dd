"""The first sign that the arm is falling below the speed at which it may spray."""

from collections import deque

import numpy as np

from spray_planner.execution.following.tracker import Tracker

SHORT_S = 0.03  # spans the repeated readings of a driver that publishes faster than it measures
HYSTERESIS = 0.75
# A pendant ramps the speed down. That shows sooner as a fall from one longer window to the next.
LONG_S = 0.06
FALLEN_TO, FALLEN_BY, STEADY = 0.7, 0.8, 0.97
TELLING_RAD_S = 0.05  # a slower arm's place says too little about the time
LOOK_ROUND_S = 0.1
REGAIN_S = 0.08
LEAD = 3.0


class Slowdown:
    """A rate is a share of the planned speed. The scaling tells sooner than the arm's motion."""

    def __init__(self, least_rate: float) -> None:
        self._least = least_rate
        self._recent: deque[tuple[float, float]] = deque()  # time and progress
        self._scaled_down = self._fallen = False
        self._regaining_until_s = 0.0

    @property
    def slow(self) -> bool:
        return self._scaled_down or self._fallen

    def note_scaling(self, scaling: float | None, time_s: float) -> None:
        was_down = self._scaled_down
        self._scaled_down = scaling is not None and (scaling < self._least or scaling == 0)
        if was_down and not self._scaled_down and scaling is not None:
            self._fallen, self._regaining_until_s = False, time_s + REGAIN_S

    def note_state(self, tracker: Tracker) -> None:
        recent, time_s = self._recent, tracker.state.time_s
        recent.append((time_s, tracker.progress_s))
        while len(recent) > 2 and time_s - recent[1][0] >= 2 * LONG_S:
            recent.popleft()
        if (
            not self._least
            or time_s - recent[0][0] < 2 * LONG_S
            or time_s < self._regaining_until_s
        ):
            return
        then_s = time_s - np.array([2 * LONG_S, LONG_S, SHORT_S, 0.0])
        first_s, second_s, third_s, last_s = np.interp(then_s, *np.array(recent).T)
        earlier, later = (second_s - first_s) / LONG_S, (last_s - second_s) / LONG_S
        latest = (last_s - third_s) / SHORT_S
        # Paint takes time to come, so the gun opens for the rate that the arm will have by then.
        coming = latest + LEAD * (latest - later)
        if self._fallen and latest > self._least / 2 and coming > max(self._least, latest):
            self._fallen, self._regaining_until_s = False, time_s + REGAIN_S
        elif self._fallen:
            if latest >= max(self._least, STEADY * min(later, 1.0)):
                self._fallen, self._regaining_until_s = False, time_s + SHORT_S
        elif latest < FALLEN_TO:
            # A lagging arm may rightly be as slow as the plan is nearby, and it cuts corners.
            speed, least = tracker.onward_speeds(last_s - first_s + LOOK_ROUND_S, LOOK_ROUND_S)
            excuse = least / max(speed, TELLING_RAD_S)
            stopping = latest < HYSTERESIS * self._least * excuse
            ramping = latest < later < min(FALLEN_TO * excuse, FALLEN_BY * earlier)
            self._fallen = least > TELLING_RAD_S and (stopping or ramping)
