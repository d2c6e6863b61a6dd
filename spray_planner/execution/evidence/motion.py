"""Where the arm was while paint flowed: as measured, and between measurements as commanded."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array
from spray_planner.execution.evidence.log import COLUMNS, Doubt, RunLog
from spray_planner.execution.evidence.paint import PaintFlow, paint_flow
from spray_planner.execution.states.state import short_way
from spray_planner.trajectory.spline import Trajectory

GAP_S = 0.03  # over a shorter one, the joints move straight enough
FILL_S = 0.01
# An arm that turns up this far from where its speed would have taken it has done something unseen.
ASTRAY_S, ASTRAY_RAD = 0.04, 0.005
LONG_UNSEEN_S = 0.1
DRIFT_WINDOW_S = 0.3
DRIFT_AHEAD_S, DRIFT_BEHIND_S = 0.02, 0.008  # stamps that fall behind also move the gun's edges
LAG_S = 0.04  # a gun takes longer to change its brush than this
JOINTS = len(COLUMNS)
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
    lost_s = [each.time_s for each in log.of_kind("lost")]
    steps = [
        _UnseenStep(table[k], table[k + 1], plan, continuous) for k in _long_steps(table, until_s)
    ]
    if until_s > table[-1, 0]:
        end = np.r_[until_s, np.nan, table[-1, 2:]]
        steps.append(_UnseenStep(table[-1], end, plan, continuous))
    pieces = [np.delete(table, np.s_[2:JOINTS], axis=1)]
    doubts = [*_drifts(table, flow), *_unproven_latency(log, flow)]
    for step in steps:
        pieces.append(step.filled(until_s))
        if step.astray or any(step.start_s <= each <= step.end_s + GAP_S for each in lost_s):
            doubts += step.doubts(flow)
    rows = np.vstack(pieces)
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    q = rows[:, 2:]
    q[1:] = q[0] + np.cumsum(short_way(np.diff(q, axis=0), continuous), axis=0)
    last_on_path = np.maximum.accumulate(np.arange(len(rows)) * np.isfinite(rows[:, 1]))
    return ArmMotion(rows[:, 0], rows[last_on_path, 1], q, doubts)


def sprayed_brush(plan: Trajectory, place_s: Array) -> Array | None:
    """The brush at these times of the plan. Paint that outlasts its burst has that burst's."""
    if plan.brush is None:
        return None
    row, spraying = plan.segment_at(place_s), np.flatnonzero(plan.gun)
    last = spraying[np.maximum(np.searchsorted(spraying, row, "right") - 1, 0)]
    return np.asarray(plan.brush[np.where(place_s - plan.time_s[last + 1] < LAG_S, last, row)])


def paint_ml(
    log: RunLog, plan: Trajectory, continuous: Array, flows_ml_s: Mapping[int, float]
) -> float:
    """What a run used. The flows are by the brush's number."""
    flow = paint_flow(log)
    if plan.brush is None or not len(flow.edges_s):
        return flows_ml_s.get(0, 0.0) * flow.open_s
    motion = arm_motion(log, flow, plan, continuous)
    time_s = np.union1d(motion.time_s, flow.edges_s)
    brush = np.asarray(sprayed_brush(plan, motion.place_at(time_s)))
    open_s = np.diff(time_s, append=time_s[-1]) * flow.flowing(time_s)
    return float(sum(ml_s * open_s[brush == number].sum() for number, ml_s in flows_ml_s.items()))


def _long_steps(table: Array, until_s: float) -> Array:
    """The rows after which much time passes, or much of the plan."""
    elapsed_s, advanced_s = np.diff(table[:, :2], axis=0).T
    long = (elapsed_s > GAP_S) | (advanced_s > ASTRAY_S)
    return np.flatnonzero(long & (table[:-1, 0] < until_s))


class _UnseenStep:
    """The unseen motion from one row of the log to the next."""

    def __init__(self, first: Array, last: Array, plan: Trajectory, continuous: Array) -> None:
        self._plan, self._rate = plan, first[2]
        (self.start_s, self._from_s), (self.end_s, self._to_s) = first[:2], last[:2]
        elapsed_s, advanced_s = last[:2] - first[:2]
        self._pace, self.astray = advanced_s / elapsed_s, True
        if np.isfinite(advanced_s):
            # No arm outruns its plan, so one that has kept up with it cannot have paused.
            rates = (1.0,) if elapsed_s > LONG_UNSEEN_S else (self._rate, 1.0)
            off_s = min(abs(advanced_s - rate * elapsed_s) for rate in rates)
            self.astray = off_s > ASTRAY_S
        if self.astray and elapsed_s < 2 * GAP_S and np.isfinite(advanced_s):
            # A place may jump where the plan all but stands, or where the arm cuts a corner.
            ends = plan.sample(self._from_s + np.array([0.0, self._rate * elapsed_s]))[0]
            off = short_way(last[JOINTS:] - first[JOINTS:] - ends[1] + ends[0], continuous)
            self.astray = np.abs(off).max() > ASTRAY_RAD

    def filled(self, until_s: float) -> Array:
        """Rows of time, place and joints. An arm that fell short went on, and then stood."""
        ended = self.end_s >= until_s
        time_s = np.arange(self.start_s + FILL_S, min(self.end_s, until_s) - 1e-4, FILL_S)
        if np.isnan(self._from_s) or (np.isnan(self._to_s) and not ended):
            time_s = time_s[:0]
        elif np.isnan(self._to_s):
            time_s = np.r_[time_s, until_s]
        pace = np.fmax(self._pace, self._rate) if self.astray else self._pace
        place_s = np.fmin(self._from_s + pace * (time_s - self.start_s), self._to_s)
        return np.column_stack([time_s, place_s, self._plan.sample(place_s)[0]])

    def doubts(self, flow: PaintFlow) -> Iterator[Doubt]:
        jump_s = float(np.fmax(self._pace - 1, 0.0)) * (self.end_s - self.start_s)
        if len(spans_s := flow.within(self.start_s - jump_s, self.end_s + jump_s)):
            long = np.diff(flow.within(self.start_s, self.end_s)).sum() > LONG_UNSEEN_S
            yield Doubt(UNSEEN, "motion", spans_s.min(), spans_s.max(), bool(long))


def _unproven_latency(log: RunLog, flow: PaintFlow) -> Iterator[Doubt]:
    """States that are younger than was thought put each edge earlier on the path."""
    for entry in log.of_kind("unproven"):
        younger_s = entry.time_s - entry.since_s
        cause = (
            f"{abs(younger_s) * 1e3:.0f} ms of the joint states' age may be latency, or a skew of "
            "the driver's clock. Synchronise the clocks, or set driver_clock to shared or own"
        )
        for edge_s in flow.edges_s:
            other_s = edge_s - younger_s
            yield Doubt(cause, "valve", min(edge_s, other_s), max(edge_s, other_s))


def _drifts(table: Array, flow: PaintFlow) -> Iterator[Doubt]:
    """A step of the driver's clock cannot be measured while the arm stands."""
    time_s, drift_s = table[:, 0], table[:, COLUMNS.index("drift_s")]
    for edge_s in flow.edges_s:
        first = min(int(np.searchsorted(time_s, edge_s)), len(time_s) - 1)
        end = np.searchsorted(time_s, time_s[first] + DRIFT_WINDOW_S)
        # The states that have queued up in a stall are late too, but only for a moment.
        lasting = time_s[end - 1] - time_s[first] > DRIFT_WINDOW_S / 2
        least_s = drift_s[first:end].min()
        if least_s < -DRIFT_AHEAD_S or (lasting and least_s > DRIFT_BEHIND_S):
            size_s = abs(least_s)
            cause = f"the stamps on joint_states may have shifted by {size_s * 1e3:.0f} ms"
            yield Doubt(cause, "valve", edge_s - size_s, edge_s + size_s)
