"""How well the arm reaches the part after a move: quickly for many, and exactly for a few."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.kinematics.collision.checker import CollisionChecker
from spray_planner.kinematics.inverse.reach import ArmPosture, Workspace
from spray_planner.placement.obstacles import Obstacles
from spray_planner.placement.task import PlacingTask
from spray_planner.planning.geometry.generation import MARGIN_M
from spray_planner.planning.geometry.legs import roll_freedom

_POSTURES = 2  # the nearest to home: as a rule, the wrist either way
_ENOUGH_RANGE = 0.8  # rad or m from a joint's limit
_SLANTED_WORTH = 0.4  # of the margin, where only a slanted gun reaches
_DEXTEROUS = 0.97  # the quantile of a posture's determinants that counts as well clear
_MARGIN_WEIGHT = 0.1  # so that a margin is worth only a little of the area
_WORST_QUANTILE = 0.1


class Reached(NamedTuple):
    share: float
    """Of the probes, in one posture."""
    margin: float
    """From 0 at a joint's limit or a singularity, to 1 well clear of both."""

    @property
    def merit(self) -> float:
        return self.share + _MARGIN_WEIGHT * self.margin


class Scorer:
    def __init__(self, task: PlacingTask) -> None:
        self._task, self.obstacles = task, Obstacles(task)
        self._shoulder = self.obstacles.skeleton(task.arm.home[None])[0, :2].mean(axis=0)
        self._rolls = roll_freedom(task.booth.film_model.gun.pattern.symmetry)
        self._reach = Workspace(task.arm, None, **self._rolls)
        self._postures = self._reach.sampled_postures(task.arm.home, _POSTURES)
        sizes = np.abs(self._reach.test.determinant(self._postures[0].known))
        self._dexterous = float(np.quantile(sizes, _DEXTEROUS))

    def merits(self, moves: Array, stride: int) -> Array:
        """Of each move, by every so many probes; −1 where the part would crowd the arm."""
        transforms, probes = self._task.transforms(moves), slice(stride // 2, None, stride)
        merits, clear = np.full(len(moves), -1.0), ~self.obstacles.crowds_arm(transforms)
        for posture in self._postures if clear.any() else ():
            margins = self._margins(transforms[clear], probes, posture)
            merit = (margins >= 0).mean(axis=1) + _MARGIN_WEIGHT * _summed(margins)
            merits[clear] = np.maximum(merits[clear], merit)
        return merits

    def reached(self, move: Array) -> Reached:
        """As the planner will find it: in any one posture, with every collision checked."""
        task, [transform] = self._task, self._task.transforms(move[None])
        job, arm = task.job, task.arm
        assert job.robot
        part = replace(
            task.part, vertices=task.part.vertices @ transform[:3, :3].T + transform[:3, 3]
        )
        checker = CollisionChecker(arm, part, job.robot, job.limits.clearance, task.booth.fixtures)
        reach = Workspace(arm, checker, margin_m=MARGIN_M, **self._rolls)
        views = np.concatenate([each[0] for each in self._views(transform[None], slice(None))])
        if not (postures := reach.postures(views, arm.home)):
            return Reached(0.0, 0.0)
        share = postures[0].reached.reshape(-1, len(task.probes)).any(axis=0).mean()
        margins = self._margins(transform[None], slice(None), postures[0])
        return Reached(float(share), float(_summed(margins)[0]))

    def _views(self, transforms: Array, probes: slice) -> list[Array]:
        """Moves × probes × 4×4: the square views, and any slanted ones that best suit the arm."""
        task = self._task
        square, slanted = transforms[:, None] @ task.probes[probes], task.slanted[probes]
        if not slanted.size:
            return [square]
        # It is easiest to aim away from the shoulder.
        away = np.einsum("nji,npj->npi", transforms[:, :3, :3], square[..., :3, 3] - self._shoulder)
        best = np.einsum("npi,pvi->npv", away, slanted[..., :3, 2]).argmax(axis=2)
        return [square, transforms[:, None] @ slanted[np.arange(len(slanted)), best]]

    def _margins(self, transforms: Array, probes: slice, posture: ArmPosture) -> Array:
        """Moves × probes; −1 where the probe is not reached."""
        arm, views = self._task.arm, self._views(transforms, probes)
        (centre, reach_m), count = arm.reach_sphere, views[0].shape[1]
        enough = np.minimum(_ENOUGH_RANGE, (arm.upper - arm.lower) / 3)
        margins = np.full(len(transforms) * count, -1.0)
        for poses, worth in zip(views, (1.0, _SLANTED_WORTH), strict=False):
            poses = poses.reshape(-1, 4, 4)
            at = np.flatnonzero((margins < 0) & (lengths(poses[:, :3, 3] - centre) < reach_m))
            found, q = self._reach.near_known(poses[at], posture)
            at, q = at[found], q[found, : len(arm.names)]
            in_range = (np.minimum(q - arm.lower, arm.upper - q) / enough).min(axis=1)
            dexterity = np.abs(self._reach.test.determinant(q)) / self._dexterous
            clear = ~self.obstacles.strikes(q, transforms[at // count])
            margins[at[clear]] = worth * np.clip(np.minimum(in_range, dexterity), 0, 1)[clear]
        return margins.reshape(len(transforms), count)


def _summed(margins: Array) -> Array:
    """One figure for each row: half its mean, and half nearly its worst."""
    margins = np.maximum(margins, 0)
    return np.asarray(margins.mean(axis=1) + np.quantile(margins, _WORST_QUANTILE, axis=1)) / 2
