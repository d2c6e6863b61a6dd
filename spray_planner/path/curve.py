"""The smooth curve that the nozzle follows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline

from spray_planner.arrays import Array, describe_point, midpoints, poses_from
from spray_planner.diagnostics import Location
from spray_planner.path.brushes import brush_ahead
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
    pose_brush: Array | None = None
    """The brush from each of those poses until the next, where the path has brushes."""
    pose_wait_s: Array | None = None
    """How long the nozzle rests at each of those poses, where the path has waits."""
    brush_widths: Mapping[int, float] | None = None
    """The width of each of its brushes over that of the narrowest, which `step` resolves."""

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
        """The u at which the taught gun opens or shuts, or changes its brush while it is open."""
        state = np.where(self.pose_gun, 0 if self.pose_brush is None else self.pose_brush, -1)
        return self.pose_u[1:-1][state[1:-1] != state[:-2]]

    def gun_at(self, u: Array) -> Array:
        """Whether the path lets the gun be open at each u."""
        return self.pose_gun[self._pose_before(u)]

    def brush_at(self, u: Array) -> Array | None:
        """Where the gun is shut, that with which it next opens."""
        return None if self._next_brush is None else self._next_brush[self._pose_before(u)]

    @property
    def brushes(self) -> Array | None:
        """The numbers of those that spray."""
        return None if self._next_brush is None else np.unique(self._next_brush)

    def coarseness_at(self, u: Array) -> Array | float:
        """The factor on `step` that still resolves the brush at each u."""
        if not self.brush_widths or (brush := self.brush_at(u)) is None:
            return 1.0
        numbers, index = np.unique(brush, return_inverse=True)
        return np.array([self.brush_widths[number] for number in numbers.tolist()])[index]

    def brush_pauses(self) -> Array:
        """P×2: the u between which the gun is shut for each change of brush."""
        if self.pose_brush is None:
            return np.empty((0, 2))
        spraying = np.flatnonzero(self.pose_gun[:-1])
        changes = (np.diff(spraying) > 1) & (np.diff(self.pose_brush[spraying]) != 0)
        return np.c_[self.pose_u[spraying[:-1] + 1], self.pose_u[spraying[1:]]][changes]

    def with_brushes(self, brush: Array, pauses: Array) -> "Curve":
        """With P + 1 brushes in turn, and the gun shut between the P×2 u of `pauses`."""
        u = np.sort(np.r_[self.pose_u, np.setdiff1d(pauses, self.pose_u)])
        own, edges = np.searchsorted(u, self.pose_u), np.searchsorted(pauses.ravel(), u, "right")
        nearest, wait_s = np.searchsorted(midpoints(self.pose_u), u), np.zeros(len(u))
        wait_s[own] = 0 if self.pose_wait_s is None else self.pose_wait_s
        return replace(
            self,
            pose_u=u,
            pose_number=self.pose_number[nearest],
            pose_gun=self.gun_at(u) & (edges % 2 == 0),
            spare_tilt_rad=None,
            pose_stroke=self.stroke_at(u),
            pose_brush=brush[(edges + 1) // 2],
            pose_wait_s=None if self.pose_wait_s is None else wait_s,
        )

    @cached_property
    def waits(self) -> tuple[Array, Array]:
        """The u of each rest between the ends, and its time. Those within a step are one."""
        if self.pose_wait_s is None:
            return np.empty(0), np.empty(0)
        inner = (self.pose_u > self.step) & (self.pose_u < self.length - self.step)
        u, wait_s = (
            each[inner & (self.pose_wait_s > 0)] for each in (self.pose_u, self.pose_wait_s)
        )
        first = np.flatnonzero(np.diff(u, prepend=-np.inf) > self.step)
        return u[first], np.add.reduceat(wait_s, first)

    @cached_property
    def _next_brush(self) -> Array | None:
        if self.pose_brush is None:
            return None
        return brush_ahead(self.pose_brush, np.r_[self.pose_gun[:-1], False])

    def _pose_before(self, u: Array) -> Array:
        before = np.searchsorted(self.pose_u, u, "right") - 1
        return np.clip(before, 0, len(self.pose_u) - 2)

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
