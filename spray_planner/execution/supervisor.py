"""Sees a run through to its end, whichever that is. Every ending shuts the gun first."""

import math
import time
from collections.abc import Callable
from typing import Literal

import numpy as np

from spray_planner.execution.commands.brake import brake_along, brake_straight
from spray_planner.execution.commands.moves import as_sent, rows
from spray_planner.execution.link import Answer, Link
from spray_planner.execution.run import Run, RunError
from spray_planner.execution.states.state import ArmState
from spray_planner.trajectory.spline import Trajectory

Phase = Literal["idle", "running", "finishing", "stopping", "seeking", "lost"]
"""While `seeking`, the brake waits for a fresh state. Once `lost`, that may never come."""

SENDING_S = 0.015  # from the call to stop until the controller has the brake
COAST_S = 0.05
FULL_RATE = 0.85  # the measured rate of a lagging arm wavers down to this
STOOD_S = 0.1
STOP_GRACE_S = 1.0
LAG_S = 1.0  # how far the arm may trail a controller that has finished
BRAKE_ANSWER_S = 0.15
CANCELLED_STOP_S = 1.0
MOST_BLIND_S = 0.15  # beyond the usual age, no state is fit to start a brake from


class Supervisor:
    """`age_s` is always how old the last joint state is, on the arm's clock.

    Time-outs on silence use `clock`, which must run on when a simulation's clock stops.
    """

    def __init__(
        self,
        link: Link,
        set_gun: Callable[[bool], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._link, self._set_gun, self._clock = link, set_gun, clock
        self.phase: Phase = "idle"
        self.run: Run | None = None
        self.outcome: Literal["", "finished", "stopped", "failed"] = ""
        self.error = ""
        self.failures = 0
        self.distrusts_states = False
        """Whether false joint states have come of late."""
        self.valve_pending = False
        """Keeps a run from finishing until the valve is seen to have shut."""
        self._succeeded = self._overdue = False
        self._arrival_age_s = 0.0
        self._braked_at: float | None = None
        self._sent_at = self._heard_at = self._finished_at = self._moved_s = self._stop_by_s = 0.0
        self._state: ArmState | None = None

    def begin(self, run: Run) -> None:
        """Watch over a command that has just been sent."""
        self.run, self.phase, self.outcome, self.error = run, "running", "", ""
        self._state, self._succeeded, self._overdue = run.tracker.state, False, False
        # The gun is still shut, and the controller may be busy taking a long message in.
        self._sent_at = self._clock()
        self._heard_at = self._sent_at + run.settings.joint_state_timeout

    def observe(self, state: ArmState, age_s: float) -> None:
        self._state, self._heard_at, self._overdue = state, self._clock(), False
        self._arrival_age_s = age_s
        if self.run and self.phase in ("stopping", "finishing"):
            self.run.measured.add(state.time_s, state.position)
        if self.phase == "running":
            self._follow(state, age_s)
        elif self.phase == "stopping":
            self._await_rest(state)
        elif self.phase in ("lost", "seeking"):
            self._find_again(state, age_s)

    def switch_gun(self, ahead_s: float) -> float:
        """Set the gun for `ahead_s` after the last state. Returns the time to the next edge."""
        if self.phase != "running" or self.run is None:
            return math.inf
        wait_s = self.run.switch_gun(ahead_s)
        self._set_gun(self.run.gun_open)
        return wait_s

    def stop(self, age_s: float) -> None:
        self._set_gun(False)
        if self.phase == "running":
            self._end("stopped")
            self._brake(age_s)

    def fail(self, error: str, age_s: float) -> None:
        """End the run for a cause outside the arm."""
        phase = self.phase
        if phase in ("running", "finishing"):
            self._end("failed", error)
        if phase == "running":
            self._brake(age_s)

    def hear(self, answer: Answer) -> None:
        """Take the controller's answer to the trajectory that was sent last."""
        if self.run is None or self.phase in ("idle", "lost", "seeking"):
            return
        if self.phase == "stopping":
            if answer.kind != "succeeded":  # as where a controller takes no goal during a motion
                self._link.cancel()
        elif answer.kind != "succeeded":
            self._end("failed", answer.text)
            self._link.cancel()
        elif self.phase == "running" and self.run.remaining_s > LAG_S:
            self._fell_short()
        else:
            self._succeeded = True
            self._finish_if_confirmed()

    def tick(self) -> None:
        """Call this several times a second."""
        if self.run is None or self.phase in ("idle", "lost"):
            return
        settings, now = self.run.settings, self._clock()
        unanswered = self._braked_at is not None and now - self._braked_at > BRAKE_ANSWER_S
        if self.phase == "stopping" and unanswered and self._link.pending:
            self._braked_at = None
            self._link.cancel()
        if self.phase == "finishing":
            self._finish_if_confirmed()
            if self.phase == "finishing" and now - self._finished_at > settings.controller_timeout:
                self._end("failed", "the arm reached the end, but the controller gave no result")
                self._link.cancel()
        elif now - self._heard_at > settings.joint_state_timeout:
            # Twice in a row, as this process may be the one that stalled, with states waiting.
            if self._overdue:
                self.lose(f"joint_states are stale: none for {settings.joint_state_timeout:g} s")
            self._overdue = True

    def _finish_if_confirmed(self) -> None:
        answered = self._succeeded or not self._link.answers
        if self.phase == "finishing" and answered and not self.valve_pending:
            self._end("finished")

    def _follow(self, state: ArmState, age_s: float) -> None:
        assert self.run
        try:
            self.run.observe(state)
            self._require_start(self.run)
        except RunError as error:
            self._end("failed", str(error))
            self._brake(age_s)
            return
        if self.run.finished:
            self._set_gun(False)
            self.phase, self._finished_at = "finishing", self._clock()
        elif self.run.paused and self._succeeded:
            self._fell_short()

    def _require_start(self, run: Run) -> None:
        timeout_s = run.settings.controller_timeout
        standing = run.paused and not run.started and not self._link.pending
        if standing and self._clock() - self._sent_at > timeout_s:
            raise RunError(
                f"the arm did not start within {timeout_s:g} s. The controller may have rejected "
                "the trajectory, or be inactive or paused: see its log",
                code="run.no_start",
            )

    def _fell_short(self) -> None:
        assert self.run
        self._end(
            "failed",
            f"the controller reports success, but the arm is {self.run.remaining_s:.1f} s short "
            "of the end. Did another command replace this one?",
        )

    def _end(self, outcome: Literal["finished", "stopped", "failed"], error: str = "") -> None:
        self._set_gun(False)
        self.phase, self.outcome, self.error = "idle", outcome, error
        self.failures += outcome == "failed"

    def lose(self, error: str) -> None:
        """A brake needs to know where the arm is. Without that, only the controller can stop it."""
        assert self.run
        braking = self.phase == "stopping"
        self._end("failed", self.error or error)
        self.run.reckon()
        self._link.cancel()
        if not braking and not self._link.answers:
            self.phase = "lost"

    def _find_again(self, state: ArmState, age_s: float) -> None:
        """Stop the arm if it is still under way on the command; else it is no longer ours."""
        assert self.run
        run, self.phase = self.run, "idle"
        if state.time_s >= run.tracker.state.time_s:
            run.locate(state)
            if run.on_path and run.remaining_s > STOOD_S:
                self._brake(age_s)

    def _brake(self, age_s: float) -> None:
        assert self.run and self._state
        run, state = self.run, self._state
        self.phase, self._moved_s, self._braked_at = "stopping", state.time_s, None
        blind = age_s - self._arrival_age_s > MOST_BLIND_S or (run.stray and not run.left_path)
        # Among false states, one that has the arm off its path is more likely false than true.
        blind = blind or (self.distrusts_states and run.left_path)
        blind = blind or (age_s > MOST_BLIND_S and self._link.answers)
        if blind and not self._link.answers:
            run.reckon()
            self.phase = "seeking"
            return
        brake, stamp_s = (
            self._checked_brake(age_s) if self._link.preempts and not blind else (None, 0)
        )
        real_s = CANCELLED_STOP_S
        if brake is None:
            self._link.cancel()
        else:
            self._link.send(brake, stamp_s)
            self._braked_at = self._clock()
            real_s = brake.time_s[-1] / np.clip(run.tracker.rate, 0.01, 1)
        self._stop_by_s = state.time_s + age_s + real_s + STOP_GRACE_S

    def _checked_brake(self, age_s: float) -> tuple[Trajectory | None, float]:
        """Along the path where the arm is on it, and the stamp to send it with."""
        assert self.run and self._state
        run, state, limits = self.run, self._state, self.run.job.limits
        if state is run.tracker.state and (state.moving or not run.paused):
            rate = 1.0 if run.tracker.rate > FULL_RATE else run.tracker.rate
            if joined := self._from_reference(run, rate):
                return joined
            place_s = run.tracker.progress_s + rate * (age_s + SENDING_S)
            if brake := brake_along(run.command, place_s, rate, run.arm, limits):
                return as_sent(brake), 0.0
        velocity = state.velocity * state.moving
        position = state.position + velocity * (age_s + SENDING_S)
        brake = brake_straight(position, velocity, run.arm, limits)
        if brake and age_s > COAST_S:  # it may have set off since: the controller leads in
            brake = rows(brake, brake.time_s > 0)
        return (as_sent(brake) if brake else None), 0.0

    def _from_reference(self, run: Run, rate: float) -> tuple[Trajectory, float] | None:
        """A brake that continues the controller's reference, with no seam from the servos' lag.

        It is stamped with the moment of sending and no earlier: some controllers take a past stamp
        as now, and would step back to it.
        """
        reference = self._link.reference(run.command.names)
        if not reference or not run.explains(reference.time_s, reference.position):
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
        brake = brake_along(run.command, reference.time_s, 1, run.arm, limits, coast_s, passed_s)
        return (brake, reference.stamp_s + since_s) if brake else None

    def _await_rest(self, state: ArmState) -> None:
        if not state.moving:
            if not 0 <= state.time_s - self._moved_s < STOOD_S:
                self.phase = "idle"
            return
        self._moved_s = state.time_s
        if state.time_s > self._stop_by_s:
            self._end("failed", f"{self.error} The arm did not stop when told to.".strip())
            self._link.cancel()
