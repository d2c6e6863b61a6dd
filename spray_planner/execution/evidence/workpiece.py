"""The part in the booth, and how far it is painted."""

from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import get_args

import numpy as np

from spray_planner.arrays import Array
from spray_planner.execution.commands.task import spraying_after
from spray_planner.execution.evidence.log import COLUMNS, Evidence, RunLog
from spray_planner.execution.evidence.motion import arm_motion
from spray_planner.execution.evidence.paint import paint_flow
from spray_planner.execution.gun.schedule import stroke_times_s
from spray_planner.planning.inputs.job_inputs import Entries
from spray_planner.planning.results.verdict import Verdict
from spray_planner.trajectory.spline import Trajectory
from spray_planner.trajectory.waits import without_waits

STROKE_END_S = 0.04  # paint that stops this near the end of its stroke has completed it
SHUTTING_S, PACE_S = 0.06, 0.05  # from a slowdown to the command to shut; to measure a rate over
ALIKE_RAD, ALIKE_SHARE = 0.02, 0.01


@dataclass(eq=False)
class Workpiece:
    identity: str
    inputs: Entries
    """Those of the plan, as is the verdict."""
    plan: Trajectory
    continuous: Array
    """Which of the plan's joints turn without end."""
    verdict: Verdict
    runs: list[RunLog] = field(default_factory=list)
    painted_to_s: float = 0.0
    """In the plan's time, as of the last `reckon`."""

    @property
    def complete(self) -> bool:
        return not spraying_after(self.plan, self.painted_to_s)

    @property
    def painted_share(self) -> float:
        return self.share_at(self.painted_to_s)

    @property
    def evidence(self) -> Evidence:
        """The weakest that any of its runs has."""
        return min((each.evidence for each in self.runs), key=get_args(Evidence).index)

    @property
    def left_at_s(self) -> float:
        """The plan's time at the place where the arm was last seen on it."""
        seen_s = self.runs[-1].table[:, COLUMNS.index("place_s")] if self.runs else np.empty(0)
        return float(np.nanmax([self.painted_to_s, *seen_s]))

    def share_at(self, place_s: float) -> float:
        """How much of the plan's spraying lies before this time of it."""
        left_s = spraying_after(self.plan, place_s)
        return 1 - left_s / self.plan.open_time_s if left_s else 1.0

    def moves_like(self, other: Trajectory) -> bool:
        """Whether that is its plan but for rounding, as where the path has been through a file."""
        plan, phases = self.plan, np.linspace(0, 1, 200)
        if other.names != plan.names or abs(other.duration_s / plan.duration_s - 1) > ALIKE_SHARE:
            return False
        moving = (without_waits(each)[0] for each in (plan, other))
        own, others = (each.sample(phases * each.duration_s)[0] for each in moving)
        return bool(np.abs(own - others).max() < ALIKE_RAD)

    def snapshot(self) -> "Workpiece":
        """For another thread: the last log may still gain a state."""
        return replace(self, runs=[*self.runs[:-1], *deepcopy(self.runs[-1:])])

    def reckon(self) -> None:
        """Find where the paint stopped, from the runs' logs."""
        self.painted_to_s = max(map(self._reached_s, self.runs), default=0.0)

    def _reached_s(self, log: RunLog) -> float:
        flow = paint_flow(log)
        if not len(flow.edges_s):
            return 0.0
        motion = arm_motion(log, flow, self.plan, self.continuous)
        # An arm that slowed while the gun shut has laid the paint of the next few millimetres too.
        start_s, end_s = flow.edges_s[-2:]
        tail_s = min(SHUTTING_S + log.close_delay_s, end_s - start_s)
        earlier_s, before_s, reached_s = motion.place_at(end_s - tail_s - np.r_[PACE_S, 0, -tail_s])
        reached_s = max(reached_s, before_s + tail_s * min((before_s - earlier_s) / PACE_S, 1.0))
        ends_s = stroke_times_s(self.plan)[:, 1]
        return float(np.max(ends_s[ends_s < reached_s + STROKE_END_S], initial=reached_s))


def in_percent(share: float) -> str:
    """Only the whole is 100%."""
    return f"{share if share == 1 else min(share, 0.99):.0%}"
