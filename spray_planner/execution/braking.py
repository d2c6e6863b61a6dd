"""Bringing a run's arm to rest: the brake to send, and whether the arm has obeyed it."""

from typing import Literal

import numpy as np

from spray_planner.execution.commands.brake import brake_straight, stop_along
from spray_planner.execution.commands.moves import as_sent
from spray_planner.execution.following.run import Run
from spray_planner.execution.link import Link
from spray_planner.execution.states.state import ArmState
from spray_planner.trajectory.joining import rows
from spray_planner.trajectory.spline import Trajectory

SENDING_S = 0.015  # from the call to stop until the controller has the brake
COAST_S = 0.05
STOOD_S = 0.1
STOP_GRACE_S = 1.0
BRAKE_ANSWER_S = 0.15
CANCELLED_STOP_S = 1.0


class Braking:
    """Sends a checked brake from `state`, which is `age_s` old, or else cancels the goal.

    It also cancels if the state is not `trusted`. `steady_s` is always on one steady clock.
    """

    def __init__(
        self, run: Run, link: Link, state: ArmState, age_s: float, steady_s: float, trusted: bool
    ) -> None:
        self._run, self._link, self._moved_s = run, link, state.time_s
        self._sent_at: float | None = None
        brake, stamp_s = self._checked(state, age_s) if link.preempts and trusted else (None, 0)
        real_s = CANCELLED_STOP_S
        if brake is None:
            link.cancel()
        else:
            link.send(brake, stamp_s)
            self._sent_at = steady_s
            real_s = brake.time_s[-1] / np.clip(run.tracker.rate, 0.01, 1)
        self._stop_by_s = state.time_s + age_s + real_s + STOP_GRACE_S

    def cancel_if_unanswered(self, steady_s: float) -> bool:
        """A controller that takes no goal during a motion may not even answer."""
        if self._sent_at and steady_s - self._sent_at > BRAKE_ANSWER_S and self._link.pending:
            self._sent_at = None
            self._link.cancel()
            return True
        return False

    def observe(self, state: ArmState) -> Literal["braking", "at rest", "overdue"]:
        if not state.moving:
            return "braking" if 0 <= state.time_s - self._moved_s < STOOD_S else "at rest"
        self._moved_s = state.time_s
        if state.time_s <= self._stop_by_s:
            return "braking"
        self._link.cancel()
        return "overdue"

    def _checked(self, state: ArmState, age_s: float) -> tuple[Trajectory | None, float]:
        """Along the path where the arm is on it, and the stamp to send it with."""
        run, limits = self._run, self._run.job.limits
        if state is run.tracker.state and (state.moving or not run.standing):
            rate = min(run.tracker.nominal_rate, 1.0)
            if joined := self._from_reference(rate):
                return joined
            place_s = run.tracker.progress_s + rate * (age_s + SENDING_S)
            if brake := stop_along(run.command, place_s, rate, run.arm, limits):
                return as_sent(brake), 0.0
        velocity = state.velocity * state.moving
        position = state.position + velocity * (age_s + SENDING_S)
        brake = brake_straight(position, velocity, run.arm, limits)
        if brake and age_s > COAST_S:  # it may have set off since: the controller leads in
            brake = rows(brake, brake.time_s > 0)
        return (as_sent(brake) if brake else None), 0.0

    def _from_reference(self, rate: float) -> tuple[Trajectory, float] | None:
        """A brake that continues the controller's reference, with no seam from the servos' lag.

        It is stamped with the moment of sending and no earlier: some controllers take a past stamp
        as now, and would step back to it.
        """
        run, reference = self._run, self._link.reference(self._run.command.names)
        if not reference or (place_s := run.place_of(reference)) is None:
            return None
        skew_s = reference.heard_s - reference.stamp_s
        # On our own clock the stamp is exact. On another, its arrival is the best that is known.
        origin_s = reference.stamp_s if abs(skew_s) < COAST_S else reference.heard_s
        since_s = 0.0

        def passed_s() -> float:
            nonlocal since_s
            since_s = max(self._link.now_s() - origin_s, 0.0)
            return rate * since_s

        if passed_s() > 3 * COAST_S:
            return None
        coast_s, limits = passed_s() + COAST_S, run.job.limits
        brake = stop_along(run.command, place_s, 1, run.arm, limits, coast_s, passed_s)
        return (brake, reference.stamp_s + since_s) if brake else None
