"""The path that the planner makes itself: strokes over the part, joined for the arm or without."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.coverage.cover import Cover, CoverGoal, Rasters, cover
from spray_planner.coverage.links import Linker
from spray_planner.coverage.strokes import run_ups, stroke_waypoints
from spray_planner.coverage.views import RANGES
from spray_planner.deposition.film_model import FilmModel
from spray_planner.diagnostics import Diagnostic
from spray_planner.kinematics.collision.checker import NozzleChecker
from spray_planner.kinematics.inverse.reach import Workspace
from spray_planner.kinematics.moves.links import Leg, joined
from spray_planner.planning.geometry.curve import Tolerance, smooth_curve
from spray_planner.planning.geometry.joint_path import PosedArm, nozzle_geometry
from spray_planner.planning.geometry.legs import Follower, roll_freedom
from spray_planner.planning.geometry.linking import StrokeRunner
from spray_planner.planning.geometry.placement import require_in_reach
from spray_planner.progress import Progress
from spray_planner.timing.geometry import GeometricPath

MARGIN_M = 0.015
"""Beyond the clearance, for smoothing and for moving the path."""
_WORTH_SAYING = 0.01  # of the strokes' length


class Generated(NamedTuple):
    geometry: GeometricPath
    warnings: tuple[Diagnostic, ...]
    """About what it cannot reach."""
    rasters: Rasters


def generate_for_nozzle(
    model: FilmModel,
    goal: CoverGoal,
    checker: NozzleChecker,
    tolerance: Tolerance,
    progress: Progress,
) -> Generated:
    symmetry, run_up_m = model.gun.pattern.symmetry, goal.shop.laid_run_up_m
    with progress.stage("choosing strokes"):
        found = cover(model, goal, None, None, progress)
    with progress.stage("path"):
        sections = []
        for number, stroke in enumerate(found.strokes, 1):
            ahead, behind = run_ups(stroke.poses, run_up_m, found.space, found.fan)
            poses = np.concatenate([ahead, stroke.poses, behind])
            ends = len(ahead), len(behind)
            sections.append(stroke_waypoints(poses, number, symmetry, stroke.brush, *ends))
        points = Linker(found.space, found.fan, symmetry).joined(sections)
        curve = smooth_curve(points, model, tolerance, progress)
        return Generated(nozzle_geometry(curve, checker), found.warnings, found.rasters)


def generate_for_arm(
    model: FilmModel, goal: CoverGoal, posed: PosedArm, tolerance: Tolerance, progress: Progress
) -> Generated:
    """The same, with only strokes that this arm can run in its cell."""
    arm, checker, near = posed.arm, posed.checker, np.array(posed.near)
    symmetry, run_up_m = model.gun.pattern.symmetry, goal.shop.laid_run_up_m
    require_in_reach(arm, model.surface, RANGES.max() * model.gun.standoff_m)
    reach = Workspace(arm, checker, margin_m=MARGIN_M, **roll_freedom(symmetry))
    with progress.stage("choosing strokes"):
        found = cover(model, goal, reach, near, progress)
    with progress.stage("kinematics"):
        assert found.arm
        whole = stroke_waypoints(np.concatenate([s.poses for s in found.strokes]), 1, symmetry)
        brush = np.concatenate([np.full(len(s.poses), s.brush) for s in found.strokes])
        whole = replace(whole, brush=brush) if brush.any() else whole
        follower = Follower.of(arm, checker, whole, model, tolerance, progress)
        legs = StrokeRunner(found, found.arm, follower, run_up_m).legs(near)
        leg = joined(arm, checker, legs, progress)
    warnings = *found.warnings, *_left_out(found, legs), *leg.warnings
    return Generated(GeometricPath(leg.curve, arm, leg.joints), warnings, found.rasters)


def _left_out(found: Cover, legs: list[Leg]) -> list[Diagnostic]:
    def steps_m(xyz: Array) -> Array:
        return lengths(np.diff(xyz, axis=0))

    chosen_m = sum(steps_m(stroke.poses[:, :3, 3]).sum() for stroke in found.strokes)
    curves = [leg.curve for leg in legs]
    run_m = sum(steps_m(c.spline(c.pose_u)[:, :3]) @ c.pose_gun[:-1] for c in curves)
    lost = 1 - run_m / chosen_m
    text = (
        f"The arm cannot run {lost:.0%} of the strokes' length in this cell, so that is left out."
    )
    return [Diagnostic("arm.strokes_left_out", text)] if lost > _WORTH_SAYING else []
