"""A controller, lagging servos and a valve, stepped together in time."""

import math
from dataclasses import dataclass, field

import numpy as np

from spray_planner.arrays import Array
from spray_planner.execution.states.state import short_way
from spray_planner.kinematics.model.arm import Arm
from spray_planner.simulation.controller import Controller, Request
from spray_planner.simulation.valve import SimulatedValve

MAX_STEP_S = 0.005
SETTLED_RAD = 1e-4
QUIET_S = 0.2  # standing this long with the valve shut ends a recording
EARLY_PAINT_S = 0.2


@dataclass
class MotionLog:
    """What the arm and the valve did from one standstill to the next. Standing is left out."""

    time_s: list[float] = field(default_factory=list)
    position: list[Array] = field(default_factory=list)
    gun: list[bool] = field(default_factory=list)
    """Whether paint flowed from this sample until the next."""
    brush: list[int] = field(default_factory=list)
    rests_s: list[float] = field(default_factory=list)
    """When the commanded motion came to rest on its way."""
    commanded_until_s: float = 0.0
    painted: bool = False
    resumes: bool = False
    """Whether its paint goes on the part that the last recording painted."""

    def add(self, time_s: float, position: Array, gun: bool, brush: int = 0) -> None:
        same = self.gun[-2:] == [gun] * 2 and self.brush[-2:] == [brush] * 2
        if same and np.abs(position - self.position[-2]).max() < 1e-9:
            self.time_s[-1] = time_s
        else:
            self.time_s.append(time_s)
            self.position.append(position)
            self.gun.append(gun)
            self.brush.append(brush)

    @property
    def cycle_s(self) -> float:
        """The motion's duration, less any approach that ended at rest before the paint began."""
        painted_s = self.time_s[self.gun.index(True)] + EARLY_PAINT_S
        start_s = max((t for t in self.rests_s if t <= painted_s), default=self.time_s[0])
        return (self.commanded_until_s or self.time_s[-1]) - start_s


class SimulatedCell:
    """`position` and `velocity` are what the encoders would read at `time_s`."""

    def __init__(self, arm: Arm, valve: SimulatedValve, servo_lag_s: float, time_s: float) -> None:
        self.controller = Controller(arm.names, arm.continuous, arm.home)
        self.valve, self.servo_lag_s, self.time_s = valve, servo_lag_s, time_s
        self.position, self.velocity = arm.home.copy(), np.zeros(len(arm.names))
        self.speed_scaling = 1.0
        self.resuming = False
        """Whether paint that starts now goes on the part that was painted last."""
        self.recordings: list[MotionLog] = []
        """Finished recordings in which paint flowed, for the caller to take."""
        self._continuous = arm.continuous
        self._recording: MotionLog | None = None
        self._active_s = time_s

    @property
    def busy(self) -> bool:
        return self._recording is not None or self.controller.running

    @property
    def error(self) -> Array:
        """The controller's reference less the position."""
        return short_way(self.controller.position - self.position, self._continuous)

    def follow(self, request: Request) -> str | None:
        """Start on the request, or return why the controller rejects it."""
        objection = self.controller.objection(request, self.time_s)
        if objection is None:
            self.controller.start(request, self.time_s, self.position, self.velocity)
        return objection

    def advance_to(self, time_s: float) -> None:
        while self.time_s < time_s:
            self.valve.advance_to(self.time_s)
            self._record()
            # The allowance spares a sliver of a step where rounding leaves one.
            end_s = time_s if time_s - self.time_s < 1.01 * MAX_STEP_S else self.time_s + MAX_STEP_S
            self._step(min(end_s, self.valve.next_change_s))

    def _step(self, end_s: float) -> None:
        controller, step_s = self.controller, end_s - self.time_s
        error, reference, before_s = self.error, controller.position, controller.time_s
        if self._recording and controller.running:
            self._recording.commanded_until_s = end_s
        controller.advance(step_s * self.speed_scaling)
        if self._recording and controller.rests_between(before_s, controller.time_s):
            self._recording.rests_s.append(end_s)
        self.time_s = end_s
        moved = controller.position - reference
        if not np.isfinite(moved).all():  # as a drive would refuse it
            controller.hold(self.position)
            self.velocity = np.zeros_like(moved)
        elif self.servo_lag_s > 0:
            # A first-order lag, solved exactly for a reference that moves evenly over the step.
            gain = -math.expm1(-step_s / self.servo_lag_s)
            left = (1 - gain) * error + gain * moved / step_s * self.servo_lag_s
            self.position = self.position + error + moved - left
            self.velocity = left / self.servo_lag_s
        else:
            self.position = self.position + error + moved
            self.velocity = controller.velocity * self.speed_scaling

    def _record(self) -> None:
        if self.controller.running or not self.valve.idle or np.abs(self.error).max() > SETTLED_RAD:
            self._active_s = self.time_s
            self._recording = self._recording or MotionLog()
        if self._recording is None:
            return
        if self.valve.open and not self._recording.painted:
            self._recording.painted, self._recording.resumes = True, self.resuming
        self._recording.add(self.time_s, self.position, self.valve.open, self.valve.brush)
        if self.time_s - self._active_s >= QUIET_S:
            if self._recording.painted:
                self.recordings.append(self._recording)
            self._recording = None
