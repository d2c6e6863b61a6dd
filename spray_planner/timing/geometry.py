"""The geometry that timing works on: joints and nozzle along one parameter, cut into pieces."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline

from spray_planner.arrays import Array, graded, lengths, midpoints, spaced_by, subdivided
from spray_planner.capacity import MAX_PIECES, require_within
from spray_planner.job.settings.limits import LimitSettings
from spray_planner.kinematics.model.mechanism import Mechanism
from spray_planner.limits.limit import PathDerivatives
from spray_planner.path.curve import Curve

_MOST_BEND = 0.25  # the change of direction within one piece
_GROWTH = 0.35  # of the pieces' length, per metre
_SHORTEST_BURST = 1e-3  # steps


@dataclass(frozen=True, eq=False)
class GeometricPath:
    """The path along w, which is the curve's u but for the two ends.

    There du/dw eases to zero. So whatever the timing, the motion starts and ends with no velocity
    and no acceleration, and the time per unit of w stays finite.
    """

    curve: Curve
    mechanism: Mechanism
    joint_spline: BSpline
    """u → the mechanism's joints."""

    @property
    def ease(self) -> float:
        """The length in w of each eased end."""
        return min(1.5 * self.curve.step, self.curve.length / 2)

    @property
    def length(self) -> float:
        return self.curve.length + self.ease

    def eased(self, w: Array) -> tuple[Array, Array, Array]:
        """u, du/dw and d²u/dw²."""
        from_end = np.clip(np.minimum(w, self.length - w), 0, None)
        x, late = np.minimum(from_end / self.ease, 1), w > self.length / 2
        u = self.ease * x**3 * (1 - x / 2) + np.maximum(from_end - self.ease, 0)
        bend = 6 * x * (1 - x) / self.ease
        return np.where(late, self.curve.length - u, u), x * x * (3 - 2 * x), bend * (1 - 2 * late)

    def w_at(self, u: Array) -> Array:
        """The inverse of the easing."""
        start = np.linspace(0, self.ease, 200)
        table = np.r_[start, self.length - start[::-1]]
        return np.interp(u, self.eased(table)[0], table)

    def joints(self, w: Array) -> tuple[Array, Array, Array]:
        """The joints, and their first two derivatives along w."""
        u, slope, bend = self.eased(w)
        q, q_1, q_2 = (self.joint_spline(u, order) for order in range(3))
        return q, q_1 * slope[:, None], q_2 * slope[:, None] ** 2 + q_1 * bend[:, None]

    def poses(self, w: Array) -> Array:
        """The nozzle's K×4×4 poses in the base frame."""
        return self.mechanism.nozzle_poses(self.joint_spline(self.eased(w)[0]))

    def derivatives(self, w: Array) -> PathDerivatives:
        q, q_1, q_2 = self.joints(w)
        nozzle = self.mechanism.chain.rates(q, q_1, q_2)
        return PathDerivatives(q_1, q_2, *nozzle, self._joints_third(w))

    def _joints_third(self, w: Array) -> Array:
        u, slope, bend = self.eased(w)
        x = np.minimum(w, self.length - w) / self.ease
        third = (x < 1) * 6 * (1 - 2 * x) / self.ease**2
        factors = third, 3 * slope * bend, slope**3
        terms = [self.joint_spline(u, k) * each[:, None] for k, each in enumerate(factors, 1)]
        return np.asarray(np.sum(terms, axis=0))

    def gun_allowed(self, nodes: Array) -> Array:
        """Whether the path lets the gun be open on each piece."""
        return self.curve.gun_at(self.eased(midpoints(nodes))[0])


def cut_into_pieces(geometry: GeometricPath, limits: LimitSettings, segments: int | None) -> Array:
    """The w of the pieces' ends. Pieces are short in corners, and end where the gun switches."""
    curve = geometry.curve
    step = geometry.length / segments if segments else curve.step
    anchors = np.r_[0.0, geometry.w_at(curve.gun_edges())]
    apart = _SHORTEST_BURST * curve.step
    clear = (np.diff(anchors, prepend=-np.inf) > apart) & (anchors < geometry.length - apart)
    anchors = np.r_[0.0, anchors[1:][clear[1:]], geometry.length]

    start = np.linspace(0, geometry.ease, 9)
    knots = geometry.w_at(np.union1d(curve.breaks, geometry.joint_spline.t))
    w = subdivided(np.unique(np.r_[knots, anchors, start, geometry.length - start]), 2)
    slopes, joint_limit = geometry.derivatives(w), geometry.mechanism.max_acceleration

    def effort(nozzle: Array, joints: Array) -> Array:
        hardest_joint = (np.abs(joints) / joint_limit).max(axis=1)
        return np.maximum(lengths(nozzle) / limits.max_acceleration, hardest_joint)

    pace = effort(slopes.nozzle, slopes.joints)
    usual = np.average(pace, weights=np.gradient(w))
    bend = effort(slopes.nozzle_bend, slopes.joints_bend)
    size = np.minimum(step, _MOST_BEND * (np.maximum(pace, usual) + 1e-9) / (bend + 1e-12))
    for edges in (geometry.w_at(curve.breaks), anchors):
        within = np.clip(np.searchsorted(edges, w, "right") - 1, 0, len(edges) - 2)
        size = np.minimum(size, 1.5 * np.diff(edges)[within])
    size = graded(w, size, _GROWTH)
    require_within(
        np.gradient(w) @ (1 / size) - 2,
        MAX_PIECES,
        "pieces of path",
        "Raise path.tolerance, lower segments, or split the job.",
    )
    return spaced_by(w, size, anchors)
