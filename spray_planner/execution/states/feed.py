"""One arm's trusted states, and their age."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from spray_planner.execution.clocks import Clocks
from spray_planner.execution.states.latency import Latency
from spray_planner.execution.states.positions import JointPositions
from spray_planner.execution.states.stamps import IN_STEP_S, LEAST_STEP_S, SteadyStamps
from spray_planner.execution.states.state import ArmState, short_way
from spray_planner.execution.states.trust import StateJudge
from spray_planner.kinematics.model.arm import Arm

BACKLOG_S = 0.2  # to read what has queued up during a stall
SET_BACK_S = 0.001
STOOD_S = 0.3
STOOD_RAD = 0.003


class StateFeed:
    """`commanded` is to be true while the arm runs a command of ours.

    `publishers` gives a sentence that names who publishes the states, if several do.
    """

    def __init__(self, clocks: Clocks, publishers: Callable[[], str] = lambda: "") -> None:
        self.now, self.publishers = clocks.now, publishers
        self.latency, self.positions = Latency(), JointPositions()
        self.arm: Arm | None = None
        self.judge: StateJudge | None = None
        self.state: ArmState | None = None
        """The last trusted one."""
        self.commanded = False
        self.has_stood = False
        """Whether the arm has ever been seen at rest. Until then, others may be commanding it."""
        self.has_moved = False
        self.stall_s = -math.inf, -math.inf
        """When this process last stalled, and when it woke."""
        self.set_backs = 0
        """How often a stamp has gone back: its reading was overtaken, or its clock was set."""
        self._stamps = SteadyStamps(clocks.stamp_offset)
        self._measured_s = self._heard_s = self._read_s = 0.0
        self._still_since: ArmState | None = None

    @property
    def age_s(self) -> float:
        """How long ago the last trusted state was measured."""
        return max(self.now() - self._measured_s, 0.0)

    @property
    def time_s(self) -> float:
        """The present, on the clock of the states."""
        return (self.state.time_s if self.state else 0.0) + self.age_s

    @property
    def contested(self) -> bool:
        return self.judge is not None and self.judge.contested(self.now())

    @property
    def falsehood(self) -> str:
        """What was wrong with the last false reading."""
        return f"{self.judge.objection}.{self.publishers()}" if self.judge else ""

    def silence(self) -> str:
        """Why no trusted state has come."""
        arm, judge, heard = self.arm, self.judge, self.positions.by_name
        if judge and judge.objection and (self.contested or not judge.believed):
            return f"joint_states cannot be trusted: {self.falsehood}"
        unheard = [name for name in arm.names if name not in heard] if arm else []
        if heard and unheard:
            return (
                f"joint_states has no position for {', '.join(unheard)}. "
                f"Its joints are {', '.join(heard)}."
            )
        return "joint_states are stale." if heard else "nothing has come on joint_states."

    def watch(self, arm: Arm) -> None:
        """What is known of the same joints is kept."""
        if self.arm is None or self.arm.names != arm.names:
            self.arm, self.judge = arm, StateJudge(arm)
            self.state = self._still_since = None
            self.has_stood = self.has_moved = False

    def read(
        self,
        stamp_s: float,
        names: Sequence[str],
        positions: Sequence[float],
        velocities: Sequence[float] = (),
        now_s: float | None = None,
    ) -> ArmState | None:
        """Take in one message, which came at `now_s` if not now. A stamp of zero means then."""
        now_s, state = self.now() if now_s is None else now_s, None
        stamp_s = self._steady(now_s, stamp_s, names, positions) if stamp_s else now_s
        if 0 <= now_s - self.stall_s[1] < BACKLOG_S:  # it may have come while we were not reading
            came_s = max(stamp_s + self.latency.apparent_s, self.stall_s[0], self._read_s)
            now_s = min(came_s, now_s)
        self._read_s = now_s
        if self.judge:
            state = self.judge.read(now_s, stamp_s, names, positions, velocities, self.commanded)
        if self.judge is None or self.judge.believed:
            self.positions.note(names, positions, self.arm.names if self.arm else ())
        if state:
            self.state, self._heard_s = state, now_s
            self._measured_s = self.latency.measured_s(now_s, state.time_s)
            if not self.has_stood:
                self._note_rest(state)
        return state

    def _steady(
        self, now_s: float, stamp_s: float, names: Sequence[str], positions: Sequence[float]
    ) -> float:
        if self.latency.simulated:
            return stamp_s
        stamps, last, usual_s = self._stamps, self.state, self.latency.apparent_s
        stamps.follow_computer(now_s - stamp_s + stamps.offset_s, usual_s, self.commanded)
        if self.commanded and last and self.arm:
            was_timely = self._heard_s - last.time_s - usual_s < IN_STEP_S
            jump_s = stamp_s - stamps.offset_s - last.time_s - (now_s - self._heard_s)
            caught_up = abs(jump_s - self.latency.steady_s) < IN_STEP_S  # the latency has ended
            if was_timely and abs(jump_s) > LEAST_STEP_S and not caught_up:
                read = dict(zip(names, positions, strict=False))
                position = np.array([read.get(name, math.nan) for name in self.arm.names])
                moved = short_way(position - last.position, self.arm.continuous)
                stamps.follow_driver(last, now_s - self._heard_s, stamp_s, moved)
        if last and self.arm and stamp_s - stamps.offset_s < last.time_s - SET_BACK_S:
            # Messages that each hold some of the joints come in any order.
            self._note_set_back(whole=set(names).issuperset(self.arm.names))
        return stamp_s - stamps.offset_s

    def _note_set_back(self, whole: bool) -> None:
        self.set_backs += 1
        # Once a run has settled the skew, it keeps that, and its film allows for the drift.
        if whole and (not self.commanded or self.latency.wants_trail):
            self.latency.forget()

    def _note_rest(self, state: ArmState) -> None:
        since = self._still_since
        if since is None or np.abs(state.position - since.position).max() > STOOD_RAD:
            self._still_since, self.has_moved = state, since is not None
        else:
            self.has_stood = abs(state.time_s - since.time_s) >= STOOD_S
