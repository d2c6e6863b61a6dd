"""Where the arm was while paint flowed: as measured, and between measurements as commanded."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array
from spray_planner.execution.evidence.log import COLUMNS, Doubt, RunLog
from spray_planner.execution.evidence.paint import PaintFlow
from spray_planner.execution.states.state import short_way
from spray_planner.trajectory.spline import Trajectory

GAP_S = 0.03  # over a shorter one, the joints move straight enough
FILL_S = 0.01
# An arm that turns up this far from where its speed would have taken it has done something unseen.
ASTRAY_S, ASTRAY_RAD = 0.04, 0.005
LONG_UNSEEN_S = 0.1
DRIFT_S, DRIFT_WINDOW_S = 0.02, 0.3
UNSEEN = "the gun was open while the arm's motion was not seen"


@dataclass(frozen=True, eq=False)
class ArmMotion:
    time_s: Array
    place_s: Array
    """The plan's time at the arm's place. Off the path, that of where it left."""
    position: Array
    """Continuous joints do not wrap."""
    doubts: list[Doubt]

    def place_at(self, time_s: Array | float) -> Array:
        return np.asarray(np.interp(time_s, self.time_s, self.place_s))

    def position_at(self, time_s: Array) -> Array:
        return np.column_stack([np.interp(time_s, self.time_s, q) for q in self.position.T])


def arm_motion(log: RunLog, flow: PaintFlow, plan: Trajectory, continuous: Array) -> ArmMotion:
    """It reaches to the end of the paint and of its doubts."""
    table = log.table
    until_s = max([*flow.edges_s[-1:], *(each.end_s for each in flow.doubts), table[0, 0]])
    if until_s > table[-1, 0]:  # a last row whose place is not known stands for the unseen end
        table = np.vstack([table, np.r_[until_s, np.inf, table[-1, 2:]]])
    time_s, place_s, rate = table[:, :3].T
    position = table[:, len(COLUMNS) :]
    elapsed_s, advanced_s = np.diff(time_s), np.diff(place_s)
    # No arm outruns its plan, so one that has kept up with it cannot have paused.
    astray_s = np.minimum(abs(advanced_s - rate[:-1] * elapsed_s), abs(advanced_s - elapsed_s))
    lost_s = [each.time_s for each in log.of_kind("lost")]
    pieces, doubts = [np.column_stack([time_s, place_s, position])], list(_drifts(table, flow))
    for k in np.flatnonzero(
        ((elapsed_s > GAP_S) | (astray_s > ASTRAY_S)) & (time_s[:-1] < until_s)
    ):
        start_s, end_s = time_s[k], min(time_s[k + 1], until_s)
        expected_s = place_s[k] + rate[k] * elapsed_s[k]
        seen = np.isfinite(advanced_s[k])
        astray = not seen or astray_s[k] > ASTRAY_S
        if seen and astray:  # where the plan all but stands, a place says little about the time
            apart = np.ptp(plan.sample(np.linspace(expected_s, place_s[k + 1], 5))[0], axis=0)
            astray = apart.max() > ASTRAY_RAD
        if np.isfinite(place_s[k]) and (seen or time_s[k + 1] >= until_s):
            fill_s = np.arange(start_s + FILL_S, end_s + FILL_S * (not seen) - 1e-4, FILL_S)
            ahead = seen and (place_s[k + 1] > expected_s or not astray)
            pace = advanced_s[k] / elapsed_s[k] if ahead else rate[k]
            at_s = np.fmin(place_s[k] + pace * (fill_s - start_s), place_s[k + 1])
            pieces.append(np.column_stack([fill_s, at_s, plan.sample(at_s)[0]]))
        lost = any(start_s <= each <= time_s[k + 1] + GAP_S for each in lost_s)
        if astray or lost:
            jump_s = max(advanced_s[k] - elapsed_s[k], 0.0) if seen else 0.0
            if len(spans_s := flow.within(start_s - jump_s, end_s + jump_s)):
                long = np.diff(flow.within(start_s, end_s)).sum() > LONG_UNSEEN_S
                doubts.append(Doubt(UNSEEN, "motion", spans_s.min(), spans_s.max(), bool(long)))
    rows = np.vstack(pieces)
    rows = rows[~np.isinf(rows[:, 1])]
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    q = rows[:, 2:]
    q[1:] = q[0] + np.cumsum(short_way(np.diff(q, axis=0), continuous), axis=0)
    last_on_path = np.maximum.accumulate(np.arange(len(rows)) * np.isfinite(rows[:, 1]))
    return ArmMotion(rows[:, 0], rows[last_on_path, 1], q, doubts)


def _drifts(table: Array, flow: PaintFlow) -> Iterator[Doubt]:
    """States that seem to have grown older may instead be on a clock that was set back."""
    time_s, drift_s = table[:, 0], table[:, COLUMNS.index("drift_s")]
    for edge_s in flow.edges_s:
        first, end = np.searchsorted(time_s, [edge_s - FILL_S, edge_s + DRIFT_WINDOW_S])
        if end - first > 2 and (size_s := abs(drift_s[first:end].min())) > DRIFT_S:
            cause = f"the delay of joint_states changed by {size_s * 1e3:.0f} ms during the run"
            yield Doubt(cause, "valve", edge_s - size_s, edge_s + size_s)
