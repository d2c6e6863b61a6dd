"""Follow the curve roughly on one branch, with shorter steps wherever the joints move fast."""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array, subdivided
from spray_planner.kinematics import ik
from spray_planner.kinematics.arm import Arm
from spray_planner.path.curve import Curve
from spray_planner.progress import Progress

TURN = 2 * np.pi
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
    """The solver's view of the arm. Faster joints take more of any motion that is shared."""
    lever_m = float(np.clip(curve.slack_m / curve.slack_rad, 0.05, 1.0))
    slack_m = float(min(curve.slack_m, curve.slack_rad * lever_m))
    mobility = np.clip(arm.max_velocity / np.median(arm.max_velocity), 0.4, 1.5) ** 2
    chain, lower, upper = arm.chain, arm.lower, arm.upper
    if free_roll:
        chain, mobility = chain.with_roll(len(lower)), np.append(mobility, ROLL_MOBILITY)
        lower, upper = np.append(lower, -np.inf), np.append(upper, np.inf)
    n = len(lower)
    anywhere = np.tile(np.random.default_rng(0).uniform(0.3, 1.3, n), (n, 1))
    rank = np.linalg.matrix_rank(chain.twists(anywhere, np.eye(n)), tol=1e-3)
    return ik.Task(chain, lower, upper, mobility, lever_m, slack_m, bool(rank < n))


class Tracker:
    """Tracks one curve from any number of starts."""

    def __init__(self, arm: Arm, curve: Curve, progress: Progress) -> None:
        self.arm, self.curve, self.progress = arm, curve, progress
        spans = np.diff(curve.breaks)
        self.u = subdivided(curve.breaks, np.ceil(spans / (2 * curve.step)).astype(int))
        self.poses = curve.poses(self.u)
        self.periodic = arm.periodic

    def run(self, task: ik.Task, start: Array) -> Track:
        """The branch from `start`, or from whole turns away where only that fits the ranges."""
        u, q, work = [self.u[:1]], [start[None].copy()], ik.scratch_for(task)

        def advance(to: Array, poses: Array) -> bool:
            k = 0  # the arm stands at to[k]
            while k < len(to) - 1:
                self.progress.tick()
                ahead = slice(k, k + _SAMPLES_PER_TICK)
                joints = np.empty((len(to[ahead]), len(start)))
                joints[0] = q[-1][-1]
                good = ik.track(task, to[ahead], poses[ahead], joints, work)
                if good > 1:
                    u.append(to[k + 1 : k + good])
                    q.append(joints[1:good])
                    k += good - 1
                if good < len(joints):
                    if to[k + 1] - to[k] > _SHORTEST_STEP * task.slack_m:
                        finer = np.linspace(to[k], to[k + 1], _SUBSTEPS + 1)
                        if not advance(finer, self.curve.poses(finer)):
                            return False
                        k += 1
                    elif not self._unwind(q, joints[good]):
                        return False
            return True

        complete = advance(self.u, self.poses)
        return Track(task, np.concatenate(u), np.concatenate(q), complete)

    def _unwind(self, pieces: list[Array], stuck: Array) -> bool:
        """Shift a joint that has met its limit by a whole turn, if all so far then fits."""
        arm, n = self.arm, len(self.arm.names)
        shift = TURN * ((stuck[:n] <= arm.lower).astype(float) - (stuck[:n] >= arm.upper))
        shifted = np.concatenate(pieces)[:, :n] + shift
        inside = (shifted > arm.lower + 0.01) & (shifted < arm.upper - 0.01)
        shift *= self.periodic & inside.all(axis=0)
        for piece in pieces:
            piece[:, :n] += shift
        return bool(shift.any())
