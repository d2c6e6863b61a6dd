"""The path that the planner makes itself: strokes over the part, joined for the arm or without."""

import numpy as np

from spray_planner.arrays import Array, lengths, quaternions_of
from spray_planner.coverage.cover import Cover, CoverGoal, cover
from spray_planner.coverage.links import Linker
from spray_planner.coverage.views import RANGES
from spray_planner.deposition.film_model import FilmModel
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InfeasibleError
from spray_planner.kinematics.collision.checker import NozzleChecker
from spray_planner.kinematics.inverse.follow import UnfollowableError
from spray_planner.kinematics.inverse.reach import reachable
from spray_planner.kinematics.moves.links import Leg, joined
from spray_planner.path.clean import Waypoints, without_spin
from spray_planner.planning.geometry.curve import Tolerance, smooth_curve
from spray_planner.planning.geometry.joint_path import PosedArm, nozzle_geometry
from spray_planner.planning.geometry.legs import Follower, roll_freedom
from spray_planner.planning.geometry.placement import require_in_reach
from spray_planner.progress import Progress
from spray_planner.timing.geometry import GeometricPath

_MARGIN_M = 0.015  # beyond the clearance, for smoothing and for moving the path
_FEWEST_POSES = 3
_WORTH_SAYING = 0.01  # of the strokes' length


def generate_for_nozzle(
    model: FilmModel,
    goal: CoverGoal,
    checker: NozzleChecker,
    tolerance: Tolerance,
    progress: Progress,
) -> tuple[GeometricPath, tuple[Diagnostic, ...]]:
    """The path, and warnings about what it cannot reach."""
    symmetry = model.gun.pattern.symmetry
    with progress.stage("choosing strokes"):
        found = cover(model, goal, None, None, progress)
    with progress.stage("path"):
        path = Linker(found.space, found.fan, symmetry != "none").path(found.strokes)
        assert path.quat_xyzw is not None and path.gun is not None
        quat = without_spin(path.quat_xyzw, symmetry)
        points = Waypoints(path.xyz, quat, path.gun, np.arange(len(quat)))
        curve = smooth_curve(points, model, tolerance, progress)
        return nozzle_geometry(curve, checker), found.warnings


def generate_for_arm(
    model: FilmModel, goal: CoverGoal, posed: PosedArm, tolerance: Tolerance, progress: Progress
) -> tuple[GeometricPath, tuple[Diagnostic, ...]]:
    """The same, with only strokes that this arm can run in its cell."""
    (arm, checker, near), symmetry = posed, model.gun.pattern.symmetry
    require_in_reach(arm, model.surface, RANGES.max() * model.gun.standoff_m)

    def in_reach(poses: Array) -> Array:
        return reachable(arm, checker, poses, margin_m=_MARGIN_M, **roll_freedom(symmetry))[0]

    with progress.stage("choosing strokes"):
        found = cover(model, goal, in_reach, arm.nozzle_poses(arm.home[None])[0, :3, 3], progress)
    with progress.stage("kinematics"):
        whole = _waypoints(np.concatenate(found.strokes), 0, symmetry)
        follower = Follower.of(arm, checker, whole, model, tolerance, progress)
        legs = _legs(found, follower, np.array(near))
        leg = joined(arm, checker, legs, progress)
    warnings = *found.warnings, *_left_out(found, legs), *leg.warnings
    return GeometricPath(leg.curve, arm, leg.joints), warnings


def _waypoints(poses: Array, first: int, symmetry: str) -> Waypoints:
    quat, count = without_spin(quaternions_of(poses), symmetry), len(poses)
    return Waypoints(poses[:, :3, 3], quat, np.ones(count, bool), first + np.arange(count))


def _legs(found: Cover, follower: Follower, near: Array) -> list[Leg]:
    """A stroke that no one posture completes is cut where the arm sticks, to go on in another."""
    legs: list[Leg] = []
    waiting, first = found.strokes[::-1], 0
    while waiting:
        poses = waiting.pop()
        if len(poses) < _FEWEST_POSES:
            continue
        curve = follower.smooth(_waypoints(poses, first, follower.symmetry), 1.0)
        try:
            legs.append(follower.leg(curve, legs[-1].joints.c[-1] if legs else near))
            first += len(poses)
        except UnfollowableError as error:
            cut = min(int(np.searchsorted(curve.pose_u, error.u)) - 2, len(poses) - _FEWEST_POSES)
            waiting += [poses[cut:], poses[: cut + 1]] if cut >= _FEWEST_POSES else [poses[2:]]
    if not legs:
        raise InfeasibleError(
            "the arm can run no stroke over the painted faces. Check part.pose.",
            code="arm.reach",
            where=Location(key="part.pose.xyz"),
        )
    return legs


def _left_out(found: Cover, legs: list[Leg]) -> list[Diagnostic]:
    chosen_m = sum(lengths(np.diff(poses[:, :3, 3], axis=0)).sum() for poses in found.strokes)
    run = (leg.curve.spline(leg.curve.pose_u)[:, :3] for leg in legs)
    lost = 1 - sum(lengths(np.diff(xyz, axis=0)).sum() for xyz in run) / chosen_m
    text = (
        f"The arm cannot run {lost:.0%} of the strokes' length in this cell, so that is left out."
    )
    return [Diagnostic("arm.strokes_left_out", text)] if lost > _WORTH_SAYING else []
