"""Follow the curve roughly on one branch, with shorter steps wherever the joints move fast."""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array, subdivided
from spray_planner.kinematics.inverse import ik
from spray_planner.kinematics.model.arm import Arm
from spray_planner.path.curve import Curve
from spray_planner.progress import Progress

TURN = 2 * np.pi
HALF_TURN = np.diag([-1.0, -1.0, 1.0, 1.0])  # about the spray axis
ROLL_MOBILITY = 100.0  # rolling a round pattern is nearly free

_SAMPLES_PER_TICK = 2048
_SUBSTEPS = 6
_SHORTEST_STEP = 0.005  # in slacks


@dataclass(frozen=True, eq=False)
class Track:
    """The task's joints `q` at each `u`, as far along the curve as one branch goes."""

    task: ik.Task
    u: Array
    q: Array
    complete: bool


def make_task(arm: Arm, curve: Curve, free_roll: bool) -> ik.Task:
    """The task of keeping to the curve."""
    return task_within(arm, curve.slack_m, curve.slack_rad, free_roll)


def task_within(arm: Arm, slack_m: float, slack_rad: float, free_roll: bool) -> ik.Task:
    """The solver's view of the arm. Faster joints take more of any motion that is shared."""
    lever_m = float(np.clip(slack_m / slack_rad, 0.05, 1.0))
    slack_m = float(min(slack_m, slack_rad * lever_m))
    mobility = np.clip(arm.max_velocity / np.median(arm.max_velocity), 0.4, 1.5) ** 2
    chain, lower, upper = arm.chain, arm.lower, arm.upper
    if free_roll:
        chain, mobility = chain.with_roll(len(lower)), np.append(mobility, ROLL_MOBILITY)
        lower, upper = np.append(lower, -np.inf), np.append(upper, np.inf)
    n = len(lower)
    anywhere = np.random.default_rng(0).uniform(0.3, 1.3, (1, n))
    rank = np.linalg.matrix_rank(chain.jacobians(anywhere)[0], tol=1e-3)
    return ik.Task(chain, lower, upper, mobility, lever_m, slack_m, bool(rank < n))


class BranchTracker:
    """Tracks one curve from any number of starts."""

    def __init__(self, arm: Arm, curve: Curve, progress: Progress) -> None:
        self.arm, self.curve, self.progress = arm, curve, progress
        spans = np.diff(curve.breaks)
        self.u = subdivided(curve.breaks, np.ceil(spans / (2 * curve.step)).astype(int))
        self.poses = curve.poses(self.u)

    def run(self, task: ik.Task, start: Array) -> Track:
        """The branch from `start`, or from whole turns away where only that fits the ranges."""
        run = _Run(self, task, start)
        complete = run.advance(self.u, self.poses)
        return Track(task, *run.so_far(), complete)


class _Run:
    """One branch while it is being tracked."""

    def __init__(self, tracker: BranchTracker, task: ik.Task, start: Array) -> None:
        self.arm, self.curve, self.progress = tracker.arm, tracker.curve, tracker.progress
        self.task, self.work = task, ik.scratch_for(task)
        self.u, self.q = [tracker.u[:1]], [start[None].copy()]
        self.swung_at = -np.inf

    def so_far(self) -> tuple[Array, Array]:
        """All of u and the joints, which may be changed in place."""
        self.u, self.q = [np.concatenate(self.u)], [np.concatenate(self.q)]
        return self.u[0], self.q[0]

    def advance(self, u: Array, poses: Array) -> bool:
        """Go on from u[0], where the arm stands, and say whether it gets to u[-1]."""
        k = 0
        while k < len(u) - 1:
            self.progress.tick()
            ahead = slice(k, k + _SAMPLES_PER_TICK)
            q = np.empty((len(u[ahead]), len(self.task.lower)))
            q[0] = self.q[-1][-1]
            good = ik.track(self.task, u[ahead], poses[ahead], q, self.work)
            if good > 1:
                self.u.append(u[k + 1 : k + good])
                self.q.append(q[1:good])
                k += good - 1
            if good == len(q):
                continue
            if u[k + 1] - u[k] > _SHORTEST_STEP * self.task.slack_m:
                finer = np.linspace(u[k], u[k + 1], _SUBSTEPS + 1)
                if not self.advance(finer, self.curve.poses(finer)):
                    return False
                k += 1
            elif not (self._unwind(q[good]) or self._swing()):
                return False
        return True

    def _unwind(self, stuck: Array) -> bool:
        """Shift a joint that has met its limit by a whole turn, if all so far then fits."""
        arm, n = self.arm, len(self.arm.names)
        q = self.so_far()[1][:, :n]
        shift = TURN * ((stuck[:n] <= arm.lower).astype(float) - (stuck[:n] >= arm.upper))
        inside = (q + shift > arm.lower + 0.01) & (q + shift < arm.upper - 0.01)
        shift *= arm.periodic & inside.all(axis=0)
        q += shift
        return bool(shift.any())

    def _swing(self) -> bool:
        """Use the time spent in a singularity to turn the wrist the way the path leaves it."""
        task, (u, q) = self.task, self.so_far()
        if u[-1] < self.swung_at + self.curve.step:
            return False
        self.swung_at = u[-1]
        seeds = q[-1] + np.outer([1.0, -1.0], ik.idle_motion(task, q[-1]))
        onward = self.curve.poses(np.minimum(u[-1:] + self.curve.step, self.curve.length))
        ahead, errors = ik.solve(task, onward, seeds)
        ends = ik.solve(task, self.curve.poses(u[-1:]), ahead[errors <= ik.AIM])[0]
        recent = np.arange(max(len(u) - _SAMPLES_PER_TICK, 0), len(u))
        for swing in sorted(ends - q[-1], key=lambda swing: np.abs(swing).sum()):
            swing = np.where(np.abs(swing) > ik.LONGEST_STEP, swing, 0.0)
            halfway = ik.errors_at(task, self.curve.poses(u[recent]), q[recent] + swing / 2)
            if not swing.any() or halfway[-1] > 1:
                continue
            begin = recent[np.flatnonzero(np.r_[True, halfway[1:] > 1])[-1]] + 1
            if u[-1] - u[min(begin, len(u) - 1)] > task.slack_m:
                share = (u[begin:] - u[begin]) / (u[-1] - u[begin])
                q[begin:] += np.outer(share**2 * (3 - 2 * share), swing)
                np.clip(q, task.lower, task.upper, out=q)
                return True
        return False
