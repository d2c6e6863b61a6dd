"""One run of a command: its progress, the gun's state, and the watchdogs that end it."""

import math

import numpy as np

from spray_planner.arrays import Array
from spray_planner.errors import SprayPlannerError
from spray_planner.execution.measured import MeasuredRun
from spray_planner.execution.settings import RunSettings
from spray_planner.execution.speed import SpeedWatch
from spray_planner.execution.states.state import ArmState, short_way
from spray_planner.execution.tracker import Tracker
from spray_planner.execution.trigger import GunSchedule
from spray_planner.job.schema import Job
from spray_planner.kinematics.model.arm import Arm
from spray_planner.trajectory.spline import Trajectory

MOVED_RAD = 0.001  # more than encoder noise
PAUSED_S = 0.08
ARRIVED_RAD = 0.01
LAST_STRETCH_S = 2.0
OFF_PATH_STATES = 3  # one alone may be false, and must not become the start of a brake


class RunError(SprayPlannerError):
    """The arm is not doing what it was told."""


class Run:
    """Give it each measured state. Times are on the clock of those states."""

    def __init__(
        self,
        command: Trajectory,
        start: ArmState,
        arm: Arm,
        job: Job,
        settings: RunSettings,
        open_from_s: float = 0.0,
    ) -> None:
        """No paint flows before `open_from_s` of the command."""
        self.command, self.arm, self.job, self.settings = command, arm, job, settings
        self.tracker = Tracker(command, arm.continuous, start)
        self.speed, self.measured = SpeedWatch(settings), MeasuredRun()
        self._trigger = GunSchedule(command, job.gun.open_delay, job.gun.close_delay, open_from_s)
        self._continuous = arm.continuous
        self._last_moved, self._last_moved_at_s = start, 0.0
        self._due_s = math.inf
        self._off_path = 0
        self._stays = self.tracker.travel_within(0.0, command.duration_s) < ARRIVED_RAD
        self._commanded = False
        self.started = self.paused = self.finished = False
        self.held = False
        """Keeps the gun shut, and its schedule where it is."""
        self.painted_to_s = 0.0
        """The command's time at the place where paint last stopped."""
        self.stray: ArmState | None = None
        """The last state, if it lay off the path. The tracker does not take those in."""
        self.error = np.zeros(len(arm.names))
        """Per joint, how far the last state was from the path."""

    @property
    def remaining_s(self) -> float:
        return self.command.duration_s - self.tracker.progress_s

    @property
    def on_path(self) -> bool:
        return self.stray is None

    @property
    def left_path(self) -> bool:
        return self._off_path >= OFF_PATH_STATES

    @property
    def gun_open(self) -> bool:
        """A standing arm never sprays, unless the plan itself stands there."""
        barred = self.paused or self.finished or self.held or self.speed.fault
        return self._trigger.open and self.started and not barred

    def locate(self, state: ArmState) -> None:
        """Find the arm on the command, unless it is off the path."""
        self.error = self.tracker.update(state, self.settings.max_tracking_error)
        self.stray = None if self.tracker.state is state else state

    def observe(self, state: ArmState) -> None:
        """Take in a state. Raises RunError where the run has to end."""
        tracker = self.tracker
        before_s, progress_s = tracker.state.time_s, tracker.progress_s
        if state.time_s < before_s:
            raise RunError("the stamps on joint_states went back in time", code="run.joint_states")
        self.locate(state)
        self._off_path = 0 if self.on_path else self._off_path + 1
        if self.left_path:
            worst = int(np.abs(self.error).argmax())
            raise RunError(
                f"tracking error: {self.command.names[worst]} is {abs(self.error[worst]):.3f} "
                f"off the path, and max_tracking_error is {self.settings.max_tracking_error:g}",
                code="run.tracking",
            )
        if not self.on_path:
            return
        self.measured.add(state.time_s, state.position)
        if self.gun_open:
            self.speed.note_spraying(state.time_s - before_s, tracker.progress_s - progress_s)
        self._note_standstill(state)
        self._note_arrival(state)
        if self._trigger.open and self.speed.fault:
            raise RunError(self.speed.fault, code="run.speed")

    def note_gun(self, is_open: bool, age_s: float) -> bool:
        """Record a command to the gun, `age_s` after the last state. Returns whether it is new."""
        if is_open == self._commanded:
            return False
        self._commanded, tracker, gun = is_open, self.tracker, self.job.gun
        ahead_s = age_s + (gun.open_delay if is_open else gun.close_delay)
        self.measured.add_edge((self.stray or tracker.state).time_s + ahead_s)
        if not is_open:
            self.painted_to_s = tracker.progress_s + (not self.paused) * tracker.rate * ahead_s
        return True

    def reckon(self) -> None:
        """With no more states to come, take it that the arm went on while paint flowed."""
        if self.measured.edges_s and self.painted_to_s > self.tracker.progress_s:
            position = self.command.sample(np.array([self.painted_to_s]))[0][0]
            self.measured.add(self.measured.edges_s[-1], position)

    def switch_gun(self, ahead_s: float) -> float:
        """Set `gun_open` for `ahead_s` after the last state. Returns the time to the next edge."""
        if not self.started or self.paused or self.held:
            return math.inf
        return self._trigger.advance(self.tracker.progress_s, self.tracker.rate, ahead_s)

    def explains(self, time_s: float, position: Array) -> bool:
        """Whether the command is at `position` at that time. FANUC's driver leaves that at zero."""
        if time_s <= 0:
            return False
        planned = self.command.sample(np.array([time_s]))[0][0]
        return bool(np.abs(short_way(position - planned, self._continuous)).max() < MOVED_RAD)

    def _note_standstill(self, state: ArmState) -> None:
        moved = short_way(state.position - self._last_moved.position, self._continuous)
        if np.abs(moved).max() > MOVED_RAD:
            if self.started:
                self.speed.note_step(state.time_s - self._last_moved.time_s, self.tracker.rate)
            self._last_moved, self._last_moved_at_s = state, self.tracker.progress_s
            self.started, self.paused = True, False
            return
        still_s = state.time_s - self._last_moved.time_s
        if still_s < PAUSED_S:
            return
        self.paused = self.paused or (
            self.tracker.travel_within(self._last_moved_at_s, still_s) > ARRIVED_RAD
        )
        if self.paused and self.started and still_s > self.settings.pause_timeout:
            raise RunError(
                f"the arm stood still for over {self.settings.pause_timeout:g} s", code="run.paused"
            )

    def _note_arrival(self, state: ArmState) -> None:
        """The last few milliradians go by the clock: an arm may never quite reach its goal."""
        tracker, left_s = self.tracker, self.remaining_s
        ending = (
            (self.started or self._stays) and left_s < LAST_STRETCH_S and self._due_s == math.inf
        )
        if ending and tracker.travel_within(tracker.progress_s, left_s) < ARRIVED_RAD:
            self._due_s = state.time_s + left_s / max(tracker.rate, 0.2)
        self.finished = state.time_s >= self._due_s
