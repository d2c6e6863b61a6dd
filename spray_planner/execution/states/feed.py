"""One arm's trusted states, and their age."""

from collections.abc import Callable, Sequence

import numpy as np

from spray_planner.execution.states.latency import Latency
from spray_planner.execution.states.state import ArmState
from spray_planner.execution.states.trust import StateJudge
from spray_planner.kinematics.model.arm import Arm

STOOD_S = 0.3
STOOD_RAD = 0.003


class StateFeed:
    """`now` reads our clock. `commanded` is to be true while the arm runs a command of ours."""

    def __init__(self, now: Callable[[], float]) -> None:
        self.now, self.latency = now, Latency()
        self.arm: Arm | None = None
        self.judge: StateJudge | None = None
        self.commanded = False
        self.has_stood = False
        """Whether the arm has ever been seen at rest. Until then, others may be commanding it."""
        self.has_moved = False
        self._measured_s = 0.0
        self._still_since: ArmState | None = None

    @property
    def age_s(self) -> float:
        """How long ago the last trusted state was measured."""
        return max(self.now() - self._measured_s, 0.0)

    @property
    def contested(self) -> bool:
        return self.judge is not None and self.judge.contested(self.now())

    def watch(self, arm: Arm) -> None:
        """What is known of the same joints is kept."""
        if self.arm is None or self.arm.names != arm.names:
            self.arm, self.judge, self._still_since = arm, StateJudge(arm), None
            self.has_stood = self.has_moved = False

    def read(
        self,
        stamp_s: float,
        names: Sequence[str],
        positions: Sequence[float],
        velocities: Sequence[float] = (),
    ) -> ArmState | None:
        """Take one message in. A stamp of zero means now."""
        if self.judge is None:
            return None
        now_s = self.now()
        state = self.judge.read(
            now_s, stamp_s or now_s, names, positions, velocities, self.commanded
        )
        if state:
            self._measured_s = self.latency.measured_s(now_s, state.time_s)
            if not self.has_stood:
                self._note_rest(state)
        return state

    def _note_rest(self, state: ArmState) -> None:
        since = self._still_since
        if since is None or np.abs(state.position - since.position).max() > STOOD_RAD:
            self._still_since, self.has_moved = state, since is not None
        else:
            self.has_stood = abs(state.time_s - since.time_s) >= STOOD_S
