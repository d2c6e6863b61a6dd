"""The stages that put the arm, or a bare nozzle, on the curve, clear of everything in the cell."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import subdivided
from spray_planner.deposition.film_model import FilmModel
from spray_planner.diagnostics import Diagnostic
from spray_planner.errors import InfeasibleError
from spray_planner.kinematics.collision.checker import CollisionChecker, NozzleChecker
from spray_planner.kinematics.model.arm import Arm
from spray_planner.kinematics.model.free_nozzle import FreeNozzle
from spray_planner.path.clean import Waypoints
from spray_planner.path.curve import Curve
from spray_planner.planning.geometry.curve import Tolerance
from spray_planner.planning.geometry.legs import Follower
from spray_planner.progress import Progress
from spray_planner.timing.geometry import GeometricPath


class PosedArm(NamedTuple):
    """The arm in its cell, and the posture near which its path should start."""

    arm: Arm
    checker: CollisionChecker
    near: tuple[float, ...]

    @classmethod
    def at(
        cls, arm: Arm, checker: CollisionChecker, start: Mapping[str, float] | None
    ) -> "PosedArm":
        """Rounded, so that the noise on a resting arm's joint states starts no new search."""
        pairs = zip(arm.names, arm.home.tolist(), strict=True)
        return cls(
            arm,
            checker,
            tuple(round((start or {}).get(name, home), 2) + 0.0 for name, home in pairs),
        )


def arm_geometry(
    points: Waypoints,
    curve: Curve,
    model: FilmModel,
    posed: PosedArm,
    tolerance: Tolerance,
    relinks: bool,
    progress: Progress,
) -> tuple[GeometricPath, tuple[Diagnostic, ...]]:
    """With `relinks`, a free move replaces a stretch with the gun shut that cannot be followed."""
    follower = Follower.of(posed.arm, posed.checker, points, model, tolerance, progress)
    leg = follower.taught(points, curve, np.array(posed.near), relinks)
    return GeometricPath(leg.curve, posed.arm, leg.joints), leg.warnings


def nozzle_geometry(curve: Curve, checker: NozzleChecker) -> GeometricPath:
    u = subdivided(curve.breaks, 3)
    if contact := checker.first_contact(curve.spline(u)):
        at = u[round(contact.index)]
        raise InfeasibleError(
            f"collision {curve.describe(at)}: {contact.describe()}. Move the path or the part.",
            code="arm.collision",
            where=curve.locate(at),
        )
    return GeometricPath(curve, FreeNozzle(), curve.spline)
