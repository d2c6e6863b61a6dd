"""The geometry that timing works on: joints and nozzle along one parameter, cut into pieces."""

from dataclasses import dataclass
from functools import cached_property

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
    """The path along w, which is the curve's u but round its stops.

    There du/dw eases to zero. So whatever the timing, the nozzle is there with no velocity
    and no acceleration, and the time per unit of w stays finite.
    """

    curve: Curve
    mechanism: Mechanism
    joint_spline: BSpline
    """u → the mechanism's joints."""

    @cached_property
    def ease(self) -> float:
        """The length in w of the easing on either side of a stop."""
        return min(1.5 * self.curve.step, float(np.diff(self._stops_u).min()) / 2)

    @cached_property
    def stops(self) -> Array:
        """The w at which the nozzle is at rest: the two ends, and the curve's waits."""
        return self._stops_u + self.ease * np.arange(len(self._stops_u))

    @property
    def length(self) -> float:
        return float(self.stops[-1])

    @cached_property
    def _stops_u(self) -> Array:
        return np.r_[0.0, self.curve.waits[0], self.curve.length]

    def eased(self, w: Array) -> tuple[Array, Array, Array]:
        """u, du/dw and d²u/dw²."""
        stop, from_stop, late = self._nearest_stop(w)
        from_stop = np.clip(from_stop, 0, None)
        x = np.minimum(from_stop / self.ease, 1)
        u = self.ease * x**3 * (1 - x / 2) + np.maximum(from_stop - self.ease, 0)
        bend = 6 * x * (1 - x) / self.ease
        return (
            self._stops_u[stop] + np.where(late, -u, u),
            x * x * (3 - 2 * x),
            bend * (1 - 2 * late),
        )

    def _nearest_stop(self, w: Array) -> tuple[Array, Array, Array]:
        """Its index, the distance to it in w, and whether it lies ahead."""
        before = np.clip(np.searchsorted(self.stops, w, "right") - 1, 0, len(self.stops) - 2)
        start, end = self.stops[before], self.stops[before + 1]
        late = w > (start + end) / 2
        return before + late, np.minimum(w - start, end - w), late

    def round_stops(self, count: int) -> Array:
        """So many w across each easing, rising."""
        offsets = np.linspace(0, self.ease, count)
        return np.hstack(
            [self.stops[:-1, None] + offsets, self.stops[1:, None] - offsets[::-1]]
        ).ravel()

    def w_at(self, u: Array) -> Array:
        """The inverse of the easing."""
        table = self.round_stops(200)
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
        x = self._nearest_stop(w)[1] / self.ease
        third = (x < 1) * 6 * (1 - 2 * x) / self.ease**2
        factors = third, 3 * slope * bend, slope**3
        terms = [self.joint_spline(u, k) * each[:, None] for k, each in enumerate(factors, 1)]
        return np.asarray(np.sum(terms, axis=0))

    def gun_allowed(self, nodes: Array) -> Array:
        """Whether the path lets the gun be open on each piece."""
        return self.curve.gun_at(self.eased(midpoints(nodes))[0])

    def brush_on(self, nodes: Array) -> Array | None:
        """Each piece's brush, where the path has brushes."""
        return self.curve.brush_at(self.eased(midpoints(nodes))[0])


def cut_into_pieces(geometry: GeometricPath, limits: LimitSettings, segments: int | None) -> Array:
    """The w of the pieces' ends. Pieces are short in corners, and end where the gun switches."""
    curve = geometry.curve
    step: Array | float = geometry.length / segments if segments else curve.step
    anchors = np.r_[0.0, geometry.w_at(curve.gun_edges())]
    apart = _SHORTEST_BURST * curve.step
    clear = (np.diff(anchors, prepend=-np.inf) > apart) & (anchors < geometry.length - apart)
    clear &= np.abs(anchors[:, None] - geometry.stops[1:-1]).min(axis=1, initial=np.inf) > apart
    anchors = np.union1d(geometry.stops, anchors[1:][clear[1:]])

    knots = geometry.w_at(np.union1d(curve.breaks, geometry.joint_spline.t))
    w = subdivided(np.unique(np.r_[knots, anchors, geometry.round_stops(9)]), 2)
    slopes, joint_limit = geometry.derivatives(w), geometry.mechanism.max_acceleration

    def effort(nozzle: Array, joints: Array) -> Array:
        hardest_joint = (np.abs(joints) / joint_limit).max(axis=1)
        return np.maximum(lengths(nozzle) / limits.max_acceleration, hardest_joint)

    pace = effort(slopes.nozzle, slopes.joints)
    usual = np.average(pace, weights=np.gradient(w))
    bend = effort(slopes.nozzle_bend, slopes.joints_bend)
    step = step if segments else step * curve.coarseness_at(geometry.eased(w)[0])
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
