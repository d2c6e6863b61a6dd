"""Joint states' stamps, put on a clock that does not step."""

from collections.abc import Callable

import numpy as np

from spray_planner.arrays import Array
from spray_planner.execution.states.state import ArmState

LEAST_STEP_S = 0.025  # a smaller jump passes for jitter
IN_STEP_S = 0.02
READINGS_IN_FLIGHT = 25
TELLING_RAD_S = 0.05
AGREED_S = 0.1
EARLY_WEIGHT = 10.0  # a reading is often later than usual, and hardly ever earlier


def _surprise_s(later_s: float) -> float:
    return max(later_s, -EARLY_WEIGHT * later_s)


class SteadyStamps:
    """Takes the steps out of stamps, whether this computer's clock or the driver's has stepped.

    `computer` gives the offset of this computer's clock from ours.
    """

    def __init__(self, computer: Callable[[], float]) -> None:
        self._computer = computer
        self.offset_s = self._followed_s = computer()
        """A stamp less this is on our clock, but for any constant skew."""
        self._unfollowed = 0

    def follow_computer(self, age_s: float, usual_s: float, commanded: bool) -> None:
        """Weigh a reading that seems `age_s` old, where those before it were `usual_s` old."""
        computer_s = self._computer()
        if step_s := computer_s - self._followed_s:
            # The stamps step along with it only if the driver shares that clock.
            shared = _surprise_s(age_s + step_s - usual_s) < _surprise_s(age_s - usual_s)
            self.offset_s += step_s * shared
            self._unfollowed += 1
            if shared or self._unfollowed > READINGS_IN_FLIGHT:
                self._followed_s, self._unfollowed = computer_s, 0
        elif not commanded:  # a step may have been the two clocks' being synchronised
            synchronised_s = abs(age_s + computer_s - self.offset_s)
            if synchronised_s < min(abs(age_s) - IN_STEP_S, AGREED_S):
                self.offset_s = computer_s

    def follow_driver(self, last: ArmState, waited_s: float, stamp_s: float, moved: Array) -> None:
        """Weigh a reading that came `waited_s` after `last`, and lies `moved` from it.

        A late reading has the arm where its stamp says. After a step of the driver's clock, the
        arm is where the reading's arrival says instead.
        """
        stamped_s = stamp_s - self.offset_s - last.time_s
        known = np.isfinite(moved)
        moved, velocity = moved[known], last.velocity[known]
        speed = float(np.linalg.norm(velocity))
        if speed < TELLING_RAD_S:
            return
        travelled_s = float(moved @ velocity) / speed**2
        onward = np.linalg.norm(moved - velocity * travelled_s) < speed * IN_STEP_S / 2
        stepped = abs(stamped_s - travelled_s) > LEAST_STEP_S
        if onward and stepped and travelled_s > 0 and abs(travelled_s - waited_s) < IN_STEP_S / 2:
            self.offset_s += stamped_s - travelled_s
