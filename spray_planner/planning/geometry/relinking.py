"""Make the links again where a planned path has been edited."""

from itertools import pairwise

import numpy as np

from spray_planner.coverage.fan import Fan
from spray_planner.coverage.links import Linker
from spray_planner.coverage.space import free_space
from spray_planner.deposition.film_model import FilmModel
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.kinematics.collision.checker import NozzleChecker
from spray_planner.kinematics.moves.links import Leg, joined
from spray_planner.path.clean import Waypoints
from spray_planner.planning.geometry.curve import Tolerance, smooth_curve
from spray_planner.planning.geometry.joint_path import PosedArm, nozzle_geometry
from spray_planner.planning.geometry.legs import Follower
from spray_planner.progress import Progress
from spray_planner.timing.geometry import GeometricPath

_LINKS_NAMED = 8


def relink_for_nozzle(
    sections: list[Waypoints],
    model: FilmModel,
    checker: NozzleChecker,
    tolerance: Tolerance,
    progress: Progress,
) -> tuple[GeometricPath, tuple[Diagnostic, ...]]:
    fan = Fan.of(model.gun)
    space = free_space(model.scene, fan, checker.clearance_m + tolerance.shift_m)
    points = Linker(space, fan, model.gun.pattern.symmetry).joined(sections)
    curve = smooth_curve(points, model, tolerance, progress)
    return nozzle_geometry(curve, checker), (_relinked(sections),)


def relink_for_arm(
    sections: list[Waypoints],
    model: FilmModel,
    posed: PosedArm,
    tolerance: Tolerance,
    progress: Progress,
) -> tuple[GeometricPath, tuple[Diagnostic, ...]]:
    """Each section starts in the posture nearest to that in which the one before ends."""
    whole, legs = Waypoints.concatenated(sections), list[Leg]()
    follower = Follower.of(posed.arm, posed.checker, whole, model, tolerance, progress)
    for section in sections:
        near = legs[-1].joints.c[-1] if legs else np.array(posed.near)
        legs.append(follower.taught(section, follower.smooth(section, 1.0), near, True))
    leg = joined(posed.arm, posed.checker, legs, progress)
    return GeometricPath(leg.curve, posed.arm, leg.joints), (_relinked(sections), *leg.warnings)


def _relinked(sections: list[Waypoints]) -> Diagnostic:
    links = [f"{one.stroke[-1]} to {other.stroke[0]}" for one, other in pairwise(sections)]
    more = f" and {len(links) - _LINKS_NAMED} more" if len(links) > _LINKS_NAMED else ""
    return Diagnostic(
        "path.relinked",
        f"The path has been edited, so these links between its strokes were made again: "
        f"{', '.join(links[:_LINKS_NAMED])}{more}. Only what the job describes is avoided there.",
        Location.at(sections[0].xyz[-1], stroke=sections[0].stroke[-1]),
    )
