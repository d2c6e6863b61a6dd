"""What the joint states say of one command: its progress, the gun's turn, and any fault."""

import math

import numpy as np

from spray_planner.errors import SprayPlannerError
from spray_planner.execution.following.slowdown import Slowdown
from spray_planner.execution.following.speed import SpeedWatch
from spray_planner.execution.following.tracker import Tracker
from spray_planner.execution.following.waits import Waits
from spray_planner.execution.gun.schedule import BrushSchedule, GunSchedule
from spray_planner.execution.link import Reference
from spray_planner.execution.settings import RunSettings
from spray_planner.execution.states.state import ArmState, short_way
from spray_planner.job.schema import Job
from spray_planner.kinematics.model.arm import Arm
from spray_planner.trajectory.spline import Trajectory

MOVED_RAD = 0.001  # more than encoder noise
PAUSED_S = 0.08
ARRIVED_RAD = 0.01
LAST_STRETCH_S = 2.0
EXACT_RAD = 1e-5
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
        self.speed, self.slowdown = SpeedWatch(settings), Slowdown(settings.min_speed_share)
        self.schedule = GunSchedule(command, job.gun.open_delay, job.gun.close_delay, open_from_s)
        self.brushes = BrushSchedule(command, open_from_s)
        self._continuous, self._waits = arm.continuous, Waits(command, arm.continuous, MOVED_RAD)
        self._last_moved, self._last_moved_at_s = start, 0.0
        self._due_s = math.inf
        self._off_path = 0
        self._stays = self.tracker.travel_within(0.0, command.duration_s) < ARRIVED_RAD
        self.started = False
        """Whether the arm has moved at all."""
        self.standing = False
        """Whether it stands where the command does not."""
        self.arrived = False
        self.held = False
        """Keeps the gun shut, and its schedule where it is."""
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
        barred = self.standing or self.arrived or self.held or self.speed.fault
        too_slow = self.slowdown.slow or self._waits.current is not None
        return self.schedule.open and self.started and not (barred or too_slow)

    def locate(self, state: ArmState) -> None:
        """Find the arm on the command, unless it is off the path."""
        if not self._waits.holds(self.tracker, state):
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
        self.slowdown.note_state(tracker)
        if self.gun_open:
            self.speed.note_spraying(state.time_s - before_s, tracker.progress_s - progress_s)
        self._note_standstill(state)
        self._note_arrival(state)
        if self.schedule.open and self.speed.fault:
            raise RunError(self.speed.fault, code="run.speed")

    def edge_due(self, age_s: float) -> bool:
        """Whether the gun's next edge has come due, `age_s` after the last state."""
        return not self.standing and self.schedule.wait_s(self._gun_s, self.tracker.rate) <= age_s

    @property
    def _gun_s(self) -> float:
        """The gun's place on the command. Only the arm's moving on shows that a wait has ended."""
        return self._waits.current.start_s if self._waits.current else self.tracker.progress_s

    def switch_gun(self, ahead_s: float) -> float:
        """Set `gun_open` for `ahead_s` after the last state. Returns the time to the next edge."""
        if not self.started or self.standing or self.held:
            return math.inf
        now = self._gun_s, self.tracker.rate, ahead_s
        return min(self.schedule.advance(*now), self.brushes.advance(*now, self.schedule.opened_s))

    def place_of(self, reference: Reference) -> float | None:
        """The command's time at the controller's reference, or None if that is not on it.

        The reference's own time is taken only where its position bears that out.
        """
        if reference.time_s > 0 and self._off(reference, reference.time_s) < EXACT_RAD:
            return reference.time_s
        place_s = self.tracker.place_ahead(reference.position, reference.velocity)
        return place_s if place_s > 0 and self._off(reference, place_s) < MOVED_RAD else None

    def _off(self, reference: Reference, time_s: float) -> float:
        planned = self.command.sample(np.array([time_s]))[0][0]
        return float(np.nanmax(np.abs(short_way(reference.position - planned, self._continuous))))

    def _note_standstill(self, state: ArmState) -> None:
        moved = short_way(state.position - self._last_moved.position, self._continuous)
        if np.abs(moved).max() > MOVED_RAD or self._waits.just_ended:
            if self.started:
                self.speed.note_step(state.time_s - self._last_moved.time_s, self.tracker.rate)
            self._last_moved, self._last_moved_at_s = state, self.tracker.progress_s
            self.started, self.standing = True, False
            return
        still_s = state.time_s - self._last_moved.time_s
        if still_s < PAUSED_S:
            return
        if self._waits.current:
            still_s = self._waits.overdue_s(state)
            self.standing = still_s > 0
        elif not self.standing:
            self.standing = self.tracker.travel_within(self._last_moved_at_s, still_s) > ARRIVED_RAD
        if self.standing and self.started and still_s > self.settings.pause_timeout:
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
        self.arrived = state.time_s >= self._due_s
