"""Which of many nozzle poses the arm can take in its cell, each on its own."""

import numpy as np
from scipy.spatial import cKDTree

from spray_planner.arrays import Array
from spray_planner.kinematics.collision.checker import CollisionChecker
from spray_planner.kinematics.inverse import ik
from spray_planner.kinematics.inverse.branches import seeds_for, turned_near, without_turn_limits
from spray_planner.kinematics.inverse.tracking import HALF_TURN, task_within
from spray_planner.kinematics.model.arm import Arm

_SEEDS = 12
_AIM_WEIGHT_M = 0.3
_SLACK_M, _SLACK_RAD = 1e-3, 3e-3


def reachable(
    arm: Arm,
    checker: CollisionChecker | None,
    poses: Array,
    *,
    free_roll: bool = False,
    half_turn: bool = False,
    margin_m: float = 0.0,
) -> tuple[Array, Array]:
    """For K×4×4 poses in the part's frame: K flags, and K×n postures that hold where it is set.

    A flagged pose has a posture in range that is clear by `margin_m` more than it need be. The
    search is from a few seeds and from the neighbours' postures, so it may miss an awkward one.
    """
    task, n = task_within(arm, _SLACK_M, _SLACK_RAD, free_roll), len(arm.names)
    free, found = without_turn_limits(arm, task), np.zeros(len(poses), bool)
    q = np.tile(np.append(arm.home, [0.0] * free_roll), (len(poses), 1))
    places = np.hstack([poses[:, :3, 3], _AIM_WEIGHT_M * poses[:, :3, 2]])
    turned = np.zeros(len(poses), bool)

    def attempt(left: Array, seeds: Array, turn: Array) -> None:
        targets = np.where(turn[:, None, None], poses[left] @ HALF_TURN, poses[left])
        tried, errors = ik.solve(free, targets, seeds)
        tried = turned_near(arm, tried, arm.home)
        good = (errors <= ik.ACCEPTED) & ((tried >= task.lower) & (tried <= task.upper)).all(axis=1)
        if checker is not None:
            good[good] = checker.clear(tried[good, :n], margin_m)
        q[left[good]], turned[left[good]], found[left[good]] = tried[good], turn[good], True

    for count, seed in enumerate([*q[:1].copy(), *seeds_for(task, _SEEDS)]):
        left, before = np.flatnonzero(~found), found.sum()
        turn = np.full(len(left), half_turn and count % 2 == 1)
        attempt(left, np.tile(seed, (len(left), 1)), turn)
        if found.all():
            break
        if found.sum() > before:
            left, solved = np.flatnonzero(~found), np.flatnonzero(found)
            nearest = solved[cKDTree(places[solved]).query(places[left])[1]]
            attempt(left, q[nearest], turned[nearest])
    return found, q[:, :n]
