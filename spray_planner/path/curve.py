"""The smooth curve that the nozzle follows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline

from spray_planner.arrays import Array, describe_point, midpoints, poses_from
from spray_planner.diagnostics import Location
from spray_planner.path.clean import OWN_POSE


@dataclass(frozen=True, eq=False)
class Curve:
    """Nozzle poses in the base frame along u, which runs from 0 to `length`.

    u measures translation together with the stand-off times the rotation, in metres, so it also
    advances where the gun only turns. Where the path doubles back, d(pose)/du passes through zero.
    """

    spline: BSpline
    """u → x, y, z and a quaternion (x, y, z, w) that is not yet of unit length."""
    step: float
    """A spacing in u that resolves the spray pattern."""
    slack_m: float
    slack_rad: float
    """How far the arm may stray from this curve and still hold the path's tolerance."""
    pose_u: Array
    """Where the curve passes each taught pose."""
    pose_number: Array
    """The number of each of those poses in the user's path, counted from 0."""
    pose_gun: Array
    """Whether the gun may be open from each of those poses until the next."""
    spare_tilt_rad: Array | None = None
    """How far the nozzle could still tilt at each of those poses, within the tolerance."""
    pose_stroke: Array | None = None
    """The stroke of each of those poses, where the path numbers them."""

    @cached_property
    def length(self) -> float:
        return float(self.spline.t[-1])

    @property
    def breaks(self) -> Array:
        """The u of the spline's knots, which crowd in corners."""
        return np.unique(self.spline.t)

    def poses(self, u: Array) -> Array:
        """K×4×4 nozzle poses."""
        values = self.spline(u)
        return poses_from(values[:, :3], values[:, 3:])

    def gun_edges(self) -> Array:
        """The u at which the taught gun opens or shuts."""
        return self.pose_u[1:-1][self.pose_gun[1:-1] != self.pose_gun[:-2]]

    def gun_at(self, u: Array) -> Array:
        """Whether the path lets the gun be open at each u."""
        before = np.searchsorted(self.pose_u, u, "right") - 1
        return self.pose_gun[np.clip(before, 0, len(self.pose_u) - 2)]

    def stroke_at(self, u: Array) -> Array | None:
        """That of the nearest pose, so that each stroke has half of the link on either side."""
        nearest = np.searchsorted(midpoints(self.pose_u), u)
        return None if self.pose_stroke is None else self.pose_stroke[nearest]

    def describe(self, u: float) -> str:
        """A place on the path as messages give it."""
        where = self.locate(u)
        words = [f"on stroke {where.stroke}"] if where.stroke else []
        words += [] if where.pose is None else [f"near pose {where.pose}"]
        return " ".join([*words, f"at {describe_point(self.spline(u)[:3])}"])

    def locate(self, u: float) -> Location:
        """A place on the path, with its stroke and the nearest taught pose."""
        nearest = np.argmin(np.abs(self.pose_u - u))
        pose = None if self.pose_number[nearest] == OWN_POSE else self.pose_number[nearest]
        stroke = None if self.pose_stroke is None else self.pose_stroke[nearest]
        return Location.at(self.spline(u)[:3], pose, stroke=stroke)
