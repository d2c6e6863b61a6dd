"""Sees a run through to its end, whichever that is. Every ending shuts the gun first."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from spray_planner.arrays import Array
from spray_planner.execution.brake import brake_along, brake_straight
from spray_planner.execution.moves import as_sent
from spray_planner.execution.run import Run, RunError
from spray_planner.execution.state import ArmState
from spray_planner.trajectory.spline import Trajectory

Phase = Literal["idle", "running", "finishing", "stopping", "lost"]

SENDING_S = 0.015  # from the call to stop until the controller has the brake
COAST_S = 0.05
FULL_RATE = 0.85  # the measured rate of a lagging arm wavers down to this
STOOD_S = 0.1
STOP_GRACE_S = 1.0
LAG_S = 1.0  # how far the arm may trail a controller that has finished


@dataclass(frozen=True, eq=False)
class Reference:
    """What the controller commanded at `stamp_s` on its clock, `time_s` into its trajectory."""

    stamp_s: float
    time_s: float
    position: Array


@dataclass(frozen=True)
class Answer:
    """What became of a trajectory, where the controller says."""

    kind: Literal["succeeded", "failed"]
    text: str = ""


class Link(Protocol):
    """The way to a trajectory controller."""

    answers: bool
    """Whether each trajectory ends in an Answer."""

    @property
    def pending(self) -> bool:
        """Whether the last trajectory has yet to be accepted. The link times that out itself."""

    def send(self, trajectory: Trajectory, stamp_s: float = 0.0) -> None: ...

    def cancel(self) -> None:
        """Have the controller stop in its own way, if it has one."""

    def reference(self, names: tuple[str, ...]) -> Reference | None: ...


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
        self._succeeded = self._overdue = False
        self._sent_at = self._heard_at = self._finished_at = self._moved_s = self._stop_by_s = 0.0
        self._state: ArmState | None = None

    def begin(self, run: Run) -> None:
        """Watch over a command that has just been sent."""
        self.run, self.phase, self.outcome, self.error = run, "running", "", ""
        self._state, self._succeeded, self._overdue = run.tracker.state, False, False
        # The gun is still shut, and the controller may be busy taking a long message in.
        self._sent_at = self._clock()
        self._heard_at = self._sent_at + run.watch.joint_state_timeout

    def observe(self, state: ArmState, age_s: float) -> None:
        self._state, self._heard_at, self._overdue = state, self._clock(), False
        if self.phase == "running":
            self._follow(state, age_s)
        elif self.phase == "stopping":
            self._await_rest(state)
        elif self.phase == "lost":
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

    def hear(self, answer: Answer) -> None:
        """Take the controller's answer to the trajectory that was sent last."""
        if self.run is None or self.phase in ("idle", "lost"):
            return
        if self.phase == "stopping":
            if answer.kind != "succeeded":  # as where a controller takes no goal during a motion
                self._link.cancel()
        elif answer.kind != "succeeded":
            self._end("failed", answer.text)
            self._link.cancel()
        elif self.phase == "finishing":
            self._end("finished")
        elif self.run.remaining_s > LAG_S:
            self._fell_short()
        else:
            self._succeeded = True

    def tick(self) -> None:
        """Call this several times a second."""
        if self.run is None or self.phase in ("idle", "lost"):
            return
        watch, now = self.run.watch, self._clock()
        if self.phase == "finishing":
            if now - self._finished_at > watch.controller_timeout:
                self._end("failed", "the arm reached the end, but the controller gave no result")
                self._link.cancel()
        elif now - self._heard_at > watch.joint_state_timeout:
            # Twice in a row, as this process may be the one that stalled, with states waiting.
            if self._overdue:
                self._lose(f"joint_states are stale: none for {watch.joint_state_timeout:g} s")
            self._overdue = True

    def _follow(self, state: ArmState, age_s: float) -> None:
        assert self.run
        try:
            self.run.observe(state)
            self._require_start(self.run)
        except RunError as error:
            self._end("failed", str(error))
            self._brake(age_s)
            return
        if self.run.finished and self._link.answers and not self._succeeded:
            self._set_gun(False)
            self.phase, self._finished_at = "finishing", self._clock()
        elif self.run.finished:
            self._end("finished")
        elif self.run.paused and self._succeeded:
            self._fell_short()

    def _require_start(self, run: Run) -> None:
        timeout_s = run.watch.controller_timeout
        standing = run.paused and not run.started and not self._link.pending
        if standing and self._clock() - self._sent_at > timeout_s:
            raise RunError(
                f"the arm did not start within {timeout_s:g} s. The controller may have rejected "
                "the trajectory, or be inactive or paused: see its log"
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

    def _lose(self, error: str) -> None:
        """A brake needs to know where the arm is. Without that, only the controller can stop it."""
        braking = self.phase == "stopping"
        self._end("failed", self.error or error)
        self._link.cancel()
        if not braking and not self._link.answers:
            self.phase = "lost"

    def _find_again(self, state: ArmState, age_s: float) -> None:
        """Stop the arm if it is still under way on the command; else it is no longer ours."""
        assert self.run
        run, self.phase = self.run, "idle"
        if state.time_s >= run.tracker.state.time_s:
            run.tracker.update(state)
            if run.on_path and run.remaining_s > STOOD_S:
                self._brake(age_s)

    def _brake(self, age_s: float) -> None:
        assert self.run and self._state
        run, state = self.run, self._state
        brake, stamp_s = None, 0.0
        if state.moving and run.on_path and state is run.tracker.state:
            brake, stamp_s = self._along_path(run, state, age_s)
        if brake is None:
            velocity = state.velocity * state.moving
            position = state.position + velocity * (age_s + SENDING_S)
            brake = as_sent(brake_straight(position, velocity, run.arm, run.limits))
        self._link.send(brake, stamp_s)
        self.phase, self._moved_s = "stopping", state.time_s
        real_s = brake.time_s[-1] / np.clip(run.tracker.rate, 0.1, 1)
        self._stop_by_s = state.time_s + real_s + STOP_GRACE_S

    def _along_path(
        self, run: Run, state: ArmState, age_s: float
    ) -> tuple[Trajectory | None, float]:
        """The brake and its stamp. It takes over from the controller's reference, where known.

        Stamped with that reference's time, it continues the motion without a seam however late it
        arrives. Otherwise the controller starts again from the measured state, which lags.
        """
        rate = 1.0 if run.tracker.rate > FULL_RATE else run.tracker.rate
        reference = self._link.reference(run.command.names)
        if reference and run.explains(reference.time_s, reference.position):
            late_s = state.time_s + age_s - reference.stamp_s
            if abs(late_s) < 2 * COAST_S + age_s:
                brake = brake_along(run.command, reference.time_s, 1, run.arm, run.limits, COAST_S)
                if brake:  # the controller does not scale the time since the stamp
                    return brake, reference.stamp_s + (1 - rate) * max(late_s, 0.0)
        place_s = run.tracker.progress_s + rate * (age_s + SENDING_S)
        brake = brake_along(run.command, place_s, rate, run.arm, run.limits)
        return (as_sent(brake) if brake else None), 0.0

    def _await_rest(self, state: ArmState) -> None:
        if not state.moving:
            if not 0 <= state.time_s - self._moved_s < STOOD_S:
                self.phase = "idle"
            return
        self._moved_s = state.time_s
        if state.time_s > self._stop_by_s:
            self._end("failed", f"{self.error} The arm did not stop when told to.".strip())
            self._link.cancel()
