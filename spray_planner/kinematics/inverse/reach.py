"""Which nozzle poses and strokes the arm can take in its cell, in each of its postures."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from spray_planner.arrays import Array, lengths
from spray_planner.kinematics.collision.checker import CollisionChecker
from spray_planner.kinematics.inverse import ik
from spray_planner.kinematics.inverse.branches import seeds_for, turned_near, without_turn_limits
from spray_planner.kinematics.inverse.posture import PostureTest
from spray_planner.kinematics.inverse.tracking import HALF_TURN, task_within
from spray_planner.kinematics.model.arm import Arm

_SEEDS, _SAMPLED = 14, 6000
_KNOWN_SEEDS = 4
_AIM_WEIGHT_M, _ROLL_WEIGHT_M = 0.3, 0.1
_SLACK_M, _SLACK_RAD = 1e-3, 3e-3
_RANGE_MARGIN = 0.03  # rad or m, for smoothing and for moving the path
_VELOCITY_SHARE = 0.8
_NEARLY_SINGULAR = 0.1  # of the posture's usual determinant
_MOST_POSTURES = 8
_WORTH_TURNING_OVER = 0.04  # of the probes: what a posture must reach more than a nearer one


@dataclass(frozen=True, eq=False)
class ArmPosture:
    reference: Array
    """Joints in it, amid those that are known and clear of singularities."""
    known: Array
    """More joints in it, as seeds."""
    places: cKDTree
    """Of the nozzle at each of those."""
    reached: Array
    """Flags: the probes that it reaches."""


class Course(NamedTuple):
    """The joints over some consecutive poses of a stroke."""

    first: int
    q: Array
    """With a free roll as one more joint, where the pattern has one."""
    turned: bool
    """Whether the gun is held half a turn from the poses."""


class Workspace:
    """Poses are K×4×4, in the part's frame. Searches are from seeds, so may miss an awkward one."""

    def __init__(
        self,
        arm: Arm,
        checker: CollisionChecker | None,
        *,
        free_roll: bool = False,
        half_turn: bool = False,
        margin_m: float = 0.0,
    ) -> None:
        """The arm must be clear by `margin_m` more than it need be."""
        self.arm, self.test = arm, PostureTest(arm)
        self._checker, self._margin_m = checker, margin_m
        task = task_within(arm, _SLACK_M, _SLACK_RAD, free_roll)
        inset = np.minimum(_RANGE_MARGIN, (task.upper - task.lower) / 20)
        self._task = task._replace(lower=task.lower + inset, upper=task.upper - inset)
        self._free, self._work = without_turn_limits(arm, self._task), ik.scratch_for(task)
        self.has_spare_joints, self.lacks_joints = task.spare, len(task.lower) < 6
        self._rolls = (False, True) if half_turn and not free_roll else (False,)

    def postures(self, probes: Array, near: Array) -> list[ArmPosture]:
        """Those that reach any of the probes. The first is the one to paint in: that of the
        joints `near` or the nearest to it, unless another reaches clearly more."""
        # They are found from home, so that the strokes do not depend on where the arm waits.
        probe, q = self._solutions(probes, self.arm.home)
        found = [
            self._posture(q[own], np.isin(np.arange(len(probes)), probe[own]))
            for own in islice(self._grouped(q, self.arm.home), _MOST_POSTURES)
        ]
        most = max((each.reached.mean() for each in found), default=0.0)

        def merit(posture: ArmPosture) -> tuple[float, bool, float]:
            short = most - posture.reached.mean()
            joints = turned_near(self.arm, posture.reference[None, : len(near)], near)[0]
            other = not self.test.same(near[None], posture.reference)[0]
            return short * (short > _WORTH_TURNING_OVER), other, float(lengths(joints - near))

        return sorted(found, key=merit)

    def sampled_postures(self, near: Array, count: int) -> list[ArmPosture]:
        """Up to so many, the nearest to the joints `near`, each known all over its range."""
        q = turned_near(self.arm, seeds_for(self._task, _SAMPLED), near)
        groups = islice(self._grouped(q, near), count)
        return [self._posture(q[own], np.empty(0, bool)) for own in groups]

    def near_known(self, poses: Array, posture: ArmPosture) -> tuple[Array, Array]:
        """A quick search, from the nearest known joints: K flags of the poses found, and joints."""
        found, q = np.zeros(len(poses), bool), np.zeros((len(poses), len(self._task.lower)))
        side = self.test.determinant(posture.reference[None])
        for rank, turned in enumerate((*self._rolls, False)[:2], 1):
            left = np.flatnonzero(~found)
            targets = poses[left] @ HALF_TURN if turned else poses[left]
            seeds = posture.known[
                posture.places.query(_places(targets), [rank])[1][:, 0] % len(posture.known)
            ]
            good, q[left] = self.solved(targets, seeds, posture.reference)
            found[left] = good & (self.test.determinant(q[left]) * side > 0)
        return found, q

    def anywhere(self, poses: Array) -> Array:
        """K flags: the poses that the arm can take in some posture."""
        return np.isin(np.arange(len(poses)), self._solutions(poses, self.arm.home, True)[0])

    def along(self, poses: Array, posture: ArmPosture, speed_m_s: float) -> Array:
        """K − 1 flags: the steps of a stroke that the arm can make at this speed, in one roll."""
        best = np.zeros(len(poses) - 1, bool)
        for turned in self._rolls:
            steps = np.zeros(len(poses) - 1, bool)
            for first, q, _ in self.courses(poses, posture, turned):
                joints = q[:, : len(self.arm.names)]
                travel_m = _travel_m(poses[first : first + len(q)])
                least_s = (np.abs(np.diff(joints, axis=0)) / self.arm.max_velocity).max(axis=1)
                clear = self._clear(joints)
                quick = least_s * speed_m_s <= _VELOCITY_SHARE * travel_m
                steps[first : first + len(q) - 1] = quick & clear[1:] & clear[:-1]
            if steps.sum() > best.sum():
                best = steps
            if best.all():
                break
        return best

    def whole_courses(self, poses: Array, posture: ArmPosture, near: Array) -> list[Course]:
        """The ways to run all of a stroke, clear of everything: in each roll, and starting near
        to the joints `near`, or with either end near to the posture's own."""
        found = []
        for turned, (start, way) in product(self._rolls, ((near, 1), (None, 1), (None, -1))):
            course = next(self.courses(poses[::way], posture, turned, start), None)
            whole = course is not None and len(course.q) == len(poses)
            if course and whole and self._passes(course.q[:, : len(near)]):
                found.append(course._replace(q=course.q[::way]))
        return found

    def courses(
        self, poses: Array, posture: ArmPosture, turned: bool, near: Array | None = None
    ) -> Iterator[Course]:
        """The stretches of a stroke that the joints follow without a break, in order."""
        targets = np.ascontiguousarray(poses @ HALF_TURN if turned else poses)
        u, k = np.r_[0.0, np.cumsum(_travel_m(poses))], 0
        usual = self.test.determinant(posture.reference[None])
        while (start := self._next_start(targets[k:], posture, near)) is not None:
            k += start[0]
            q = np.empty((len(targets) - k, len(start[1])))
            q[0] = start[1]
            q = q[: ik.track(self._task, u[k:], targets[k:], q, self._work)]
            q = q[: np.r_[self.test.determinant(q) / usual < _NEARLY_SINGULAR, True].argmax()]
            if len(q) > 1:
                yield Course(k, q, turned)
            k += max(len(q), 2)

    def joints_at(self, pose: Array, posture: ArmPosture) -> Array:
        """Joints for one pose in this posture, or else those of a pose nearby."""
        for target in (pose @ HALF_TURN if turned else pose for turned in self._rolls):
            if start := self._next_start(np.array([target, target]), posture, None):
                return start[1][: len(self.arm.names)]
        return posture.known[posture.places.query(_places(pose[None])[0])[1], : len(self.arm.names)]

    def solved(self, poses: Array, seeds: Array, near: Array) -> tuple[Array, Array]:
        """Flags of the poses that their seeds lead to within range, and the joints."""
        q, errors = ik.solve(self._free, poses, seeds)
        q = turned_near(self.arm, q, near[: len(self.arm.names)])
        inside = ((q >= self._task.lower) & (q <= self._task.upper)).all(axis=1)
        return (errors <= ik.ACCEPTED) & inside, q

    def _next_start(
        self, targets: Array, posture: ArmPosture, near: Array | None
    ) -> tuple[int, Array] | None:
        """The first of the poses that the arm takes in this posture, and its joints there."""
        for some in (np.arange(1), np.arange(1, len(targets) - 1)) if len(targets) > 1 else ():
            if not len(some):
                break
            count = min(_KNOWN_SEEDS, len(posture.known))
            nearest = posture.places.query(_places(targets[some]), range(1, count + 1))[1]
            seeds = posture.known[nearest]
            if near is not None:
                seeds = np.insert(seeds, 0, np.resize([*near, 0.0], seeds.shape[2]), axis=1)
            at = some.repeat(seeds.shape[1])
            turns_near = posture.reference if near is None else near
            good, q = self.solved(targets[at], seeds.reshape(-1, seeds.shape[2]), turns_near)
            for k in np.flatnonzero(good):
                if self.test.same(q[[k]], posture.reference)[0]:
                    return int(at[k]), q[k]
        return None

    def _solutions(self, poses: Array, near: Array, one_each: bool = False) -> tuple[Array, Array]:
        """Joints that take the poses clear of everything, each with the index of its pose."""
        width = len(self._task.lower)
        seeds = [np.resize([*near, 0.0], width), *seeds_for(self._task, _SEEDS)]
        probes, joints, left = [], [], np.arange(len(poses))
        for count, seed in enumerate(seeds):
            turned = self._rolls[count % len(self._rolls)]
            targets = poses[left] @ HALF_TURN if turned else poses[left]
            good, q = self.solved(targets, np.tile(seed, (len(left), 1)), near)
            if self._checker is not None:
                good[good] = self._checker.clear(q[good, : len(near)], self._margin_m)
            probes.append(left[good])
            joints.append(q[good])
            left = left[~good] if one_each else left
        return np.concatenate(probes), np.concatenate(joints)

    def _grouped(self, q: Array, near: Array) -> Iterator[Array]:
        """The rows of each posture, that nearest to the joints `near` first."""
        clearness, left = np.abs(self.test.determinant(q)), np.arange(len(q))
        away = lengths(q[:, : len(near)] - near)
        while len(left):
            usual = left[clearness[left] >= np.median(clearness[left])]
            reference = usual[away[usual].argmin()]
            same = self.test.same(q[left], q[reference]) | (left == reference)
            yield left[same]
            left = left[~same]

    def _posture(self, known: Array, reached: Array) -> ArmPosture:
        joints = known[:, : len(self.arm.names)]
        clearness = np.abs(self.test.determinant(known))
        off_middle = lengths(joints - np.median(joints, axis=0))
        middle = np.where(clearness >= np.median(clearness), off_middle, np.inf).argmin()
        places = cKDTree(_places(self._task.chain.poses(known)))
        return ArmPosture(known[middle], known, places, reached)

    def _passes(self, q: Array) -> bool:
        return self._checker is None or self._checker.passes(q, self._margin_m / 2)

    def _clear(self, q: Array) -> Array:
        if self._checker is None or self._checker.passes(q, self._margin_m):
            return np.ones(len(q), bool)
        return self._checker.clear(q, self._margin_m)


def _places(poses: Array) -> Array:
    """Coordinates in which near poses have near joints."""
    return np.hstack(
        [poses[:, :3, 3], _AIM_WEIGHT_M * poses[:, :3, 2], _ROLL_WEIGHT_M * poses[:, :3, 0]]
    )


def _travel_m(poses: Array) -> Array:
    return lengths(np.diff(poses[:, :3, 3], axis=0)) + 1e-6
