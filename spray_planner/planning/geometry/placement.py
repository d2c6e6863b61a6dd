"""What to tell a user whose part lies where the arm cannot paint it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
from scipy.interpolate import BSpline

from spray_planner.arrays import Array, describe_point, lengths
from spray_planner.diagnostics import Location
from spray_planner.errors import InfeasibleError
from spray_planner.kinematics.inverse.follow import UnfollowableError, follow_path
from spray_planner.kinematics.model.arm import Arm
from spray_planner.part.sampling import Surface
from spray_planner.path.curve import Curve
from spray_planner.planning.geometry.legs import roll_freedom
from spray_planner.progress import Progress

PLACE_HINT = "`spray-planner place JOB --out NEW_JOB` searches for a place that the arm reaches."
_CURED_BY_PLACING = "arm.reach", "path.no_strokes"
_SHIFTS_M = 0.03, 0.06, 0.12, 0.25
_DIRECTIONS = np.vstack([-np.eye(3)[::-1], np.eye(3)])  # lower first, as that is easiest in a booth


@contextmanager
def suggesting_place(arm: Arm | None) -> Iterator[None]:
    """Add to a refusal for reach the command that may cure it."""
    try:
        yield
    except InfeasibleError as error:
        if arm is None or error.diagnostic.code not in _CURED_BY_PLACING:
            raise
        raise error.reworded(f"{error.reason} {PLACE_HINT}") from None


def require_in_reach(arm: Arm, surface: Surface, farthest_spray_m: float) -> None:
    """Refuse at once a part that lies beyond the arm, however that is stretched."""
    centre, reach_m = arm.reach_sphere
    points = surface.points[surface.selected]
    distance_m = lengths(points - centre)
    if distance_m.min() > reach_m + farthest_spray_m:
        nearest = points[distance_m.argmin()]
        raise InfeasibleError(
            f"the part is out of the arm's reach: its nearest point, at {describe_point(nearest)}, "
            f"lies {distance_m.min():.2f} m from the arm's first joint, and the nozzle reaches "
            f"{reach_m:.2f} m from there at the most. Check part.pose and part.scale.",
            code="arm.reach",
            where=replace(Location.at(nearest), key="part.pose.xyz"),
        )


def workable_shift(
    arm: Arm, curve: Curve, symmetry: str, near: Array, progress: Progress
) -> Array | None:
    """The least of a few shifts of the path, m, after which the joints complete it.

    Collisions are left out: the part would move with the path, and the fixtures may or may not.
    """
    rolls = roll_freedom(symmetry)
    for shift in (size_m * direction + 0.0 for size_m in _SHIFTS_M for direction in _DIRECTIONS):
        spline = BSpline(curve.spline.t, curve.spline.c + np.pad(shift, (0, 4)), curve.spline.k)
        shifted = replace(curve, spline=spline)
        with suppress(UnfollowableError):
            follow_path(arm, shifted, near=near, progress=progress, explains=False, **rolls)
            return shift
    return None
