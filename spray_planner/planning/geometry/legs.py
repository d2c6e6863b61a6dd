"""Put the arm on a path, with every freedom that the job leaves, before refusing it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from spray_planner.arrays import Array, runs, subdivided, transform
from spray_planner.deposition.film_model import FilmModel
from spray_planner.diagnostics import Diagnostic
from spray_planner.errors import InputError
from spray_planner.kinematics.collision.checker import CollisionChecker
from spray_planner.kinematics.inverse.follow import UnfollowableError, follow_path
from spray_planner.kinematics.model.arm import Arm
from spray_planner.kinematics.moves.links import Leg, joined
from spray_planner.path.clean import Waypoints
from spray_planner.path.curve import Curve
from spray_planner.planning.geometry.curve import Smooth, Tolerance, smoother
from spray_planner.progress import Progress

_LOOKS = 4  # between two knots
_LEANING_SHARES = (0.5, 0.85, 0.68, 0.3)  # of the tolerances; smoothing gets most of the rest
_USABLE_SHARE = 0.97  # the arm's spline needs the rest
_LEANINGS = ((0, 0, 1), (1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0))
"""Each a tilt about the nozzle's X and Y, and a shift back along its axis."""


@dataclass(frozen=True, eq=False)
class Follower:
    """`tolerance` is what the curve may use of the path's."""

    arm: Arm
    checker: CollisionChecker
    symmetry: str
    smooth: Smooth
    tolerance: Tolerance
    progress: Progress

    @classmethod
    def of(
        cls,
        arm: Arm,
        checker: CollisionChecker,
        whole: Waypoints,
        model: FilmModel,
        tolerance: Tolerance,
        progress: Progress,
    ) -> "Follower":
        """For the path `whole`, or any stretch of it."""
        smooth = smoother(whole, model, tolerance, progress)
        return cls(arm, checker, model.gun.pattern.symmetry, smooth, tolerance, progress)

    def taught(self, points: Waypoints, curve: Curve, near: Array, relinks: bool) -> Leg:
        """The whole path as it is, or leaning within its tolerances.

        With `relinks`, a stretch with the gun shut that the arm cannot follow becomes a free move.
        """
        try:
            return self._leaning_if_need_be(points, curve, near)
        except UnfollowableError as error:
            if not relinks or not _links(points):
                raise
            with suppress(UnfollowableError):
                legs = self._split(points, _pose_at(curve, error.u), near)
                whole = joined(self.arm, self.checker, legs, self.progress)
                return replace(
                    whole, warnings=(_detour(whole, legs, curve, error), *whole.warnings)
                )
            raise

    def leg(
        self, curve: Curve, near: Array, lean: Array | None = None, explains: bool = False
    ) -> Leg:
        """`lean` is a 4×4 offset of the nozzle from the curve."""
        arm = self.arm
        if lean is not None:
            arm = replace(arm, chain=arm.chain.to(np.linalg.inv(lean)))
        found = follow_path(
            arm,
            curve,
            near=near,
            checker=self.checker,
            progress=self.progress,
            explains=explains,
            **roll_freedom(self.symmetry),
        )
        return Leg(curve, found.spline, found.warnings)

    def _leaning_if_need_be(self, points: Waypoints, curve: Curve, near: Array) -> Leg:
        try:
            return self.leg(curve, near, explains=True)
        except UnfollowableError as error:
            for share in () if error.far_out else _LEANING_SHARES:
                with suppress(InputError):  # the path is too rough for so close a curve
                    close = self.smooth(points, _USABLE_SHARE - share)
                    shift_m, tilt_rad = share * np.array(self.tolerance)
                    for about_x, about_y, back in _LEANINGS:
                        turn = [about_x * tilt_rad, about_y * tilt_rad, 0]
                        with suppress(UnfollowableError):
                            return self.leg(close, near, transform([0, 0, -back * shift_m], turn))
            raise

    def _split(self, points: Waypoints, stuck: int, near: Array) -> list[Leg]:
        """Legs on either side of the link that lies nearest to the pose at which the arm stuck."""
        start, end = min(_links(points), key=lambda link: max(link[0] - stuck, stuck - link[1]))
        legs: list[Leg] = []
        for rows in (np.arange(start + 1), np.arange(end, len(points.xyz))):
            part = points.take(rows)
            curve = self.smooth(part, 1.0)
            at = legs[-1].joints.c[-1] if legs else near
            try:
                legs.append(self.leg(curve, at))
            except UnfollowableError as error:
                if not _links(part):
                    legs.append(self._leaning_if_need_be(part, curve, at))
                else:
                    legs += self._split(part, _pose_at(curve, error.u), at)
        return legs


def roll_freedom(symmetry: str) -> dict[str, Any]:
    """The turns about the spray axis that such a pattern leaves to the inverse kinematics."""
    return {"free_roll": symmetry == "round", "half_turn": symmetry != "none"}


def _detour(whole: Leg, legs: list[Leg], taught: Curve, cause: UnfollowableError) -> Diagnostic:
    """The warning that the links between these legs are not the taught ones."""
    u = subdivided(whole.curve.breaks, _LOOKS)
    on_taught = taught.spline(subdivided(taught.breaks, 4 * _LOOKS))[:, :3]
    away_m = cKDTree(on_taught).query(whole.curve.spline(u)[:, :3])[0]
    numbers = ", ".join(str(leg.curve.pose_number[-1]) for leg in legs[:-1])
    return Diagnostic(
        "path.detour",
        f"The arm cannot run the path in one go: {cause.reason.partition('. ')[0]}. So with the "
        f"gun shut after pose {numbers}, it leaves the taught path, by up to "
        f"{away_m.max() * 1e3:.0f} mm, and takes a clear way of its own to the next stroke. Only "
        "what the job describes is avoided there.",
        whole.curve.locate(u[away_m.argmax()]),
    )


def _links(points: Waypoints) -> list[tuple[int, int]]:
    """The first and last pose of each stretch with the gun shut between two strokes."""
    gun = points.gun[:-1]
    return [(start, end) for start, end in runs(gun) if not gun[start] and start and end < len(gun)]


def _pose_at(curve: Curve, u: float) -> int:
    return int(np.searchsorted(curve.pose_u, u))
