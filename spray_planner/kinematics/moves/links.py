"""Join stretches of path by free moves in joint space, with the gun shut."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.sparse as sp
from scipy.interpolate import BSpline, make_interp_spline
from scipy.sparse.linalg import spsolve

from spray_planner.arrays import Array, lengths, quaternions_of, same_hemisphere, subdivided
from spray_planner.diagnostics import Diagnostic
from spray_planner.errors import InfeasibleError
from spray_planner.kinematics.collision.checker import CollisionChecker
from spray_planner.kinematics.inverse.fit import DEGREE
from spray_planner.kinematics.inverse.posture import PostureTest
from spray_planner.kinematics.model.arm import Arm
from spray_planner.kinematics.moves.route import clear_route
from spray_planner.path.curve import Curve
from spray_planner.progress import Progress

_ROUNDINGS_M = (0.08, 0.04, 0.015, 0.005, 0.0015)
_MARGIN_M = 0.03
_M_PER_RAD = 0.15  # what a joint's motion counts for where the nozzle hardly moves


@dataclass(frozen=True, eq=False)
class Leg:
    """A stretch of path, and the joints along its curve's u."""

    curve: Curve
    joints: BSpline
    warnings: tuple[Diagnostic, ...] = ()


def joined(arm: Arm, checker: CollisionChecker, legs: Sequence[Leg], progress: Progress) -> Leg:
    """One path through all the legs, whose joints are twice differentiable throughout."""
    if len(legs) == 1:
        return legs[0]
    parts = [legs[0].joints]
    for before, after in pairwise(legs):
        progress.tick(len(parts) / (2 * len(legs)))
        try:
            parts += [_link(arm, checker, before.joints, after.joints, progress), after.joints]
        except InfeasibleError as error:
            reason = error.reason.removesuffix(" Jog it clear first.")
            raise InfeasibleError(
                f"no link leads to the start {after.curve.describe(0.0)}: {reason}",
                code="path.no_link",
                where=after.curve.locate(0.0),
            ) from None
    starts = np.cumsum([0.0, *(part.t[-1] for part in parts)])
    inner = [part.t[DEGREE + 1 : -1] + start for part, start in zip(parts, starts, strict=False)]
    knots = np.concatenate([np.zeros(DEGREE + 1), *inner, starts[-1:]])
    joints = BSpline(knots, np.vstack([parts[0].c[:1], *(part.c[1:] for part in parts)]), DEGREE)

    u, first = np.unique(knots), legs[0].curve
    poses = arm.nozzle_poses(joints(u))
    values = np.hstack([poses[:, :3, 3], same_hemisphere(quaternions_of(poses))])
    curves = [leg.curve for leg in legs]
    strokes = [c.pose_stroke for c in curves if c.pose_stroke is not None]
    curve = Curve(
        make_interp_spline(u, values, 3),
        first.step,
        first.slack_m,
        first.slack_rad,
        np.concatenate([c.pose_u + start for c, start in zip(curves, starts[::2], strict=True)]),
        np.concatenate([c.pose_number for c in curves]),
        np.concatenate([np.r_[c.pose_gun[:-1], False] for c in curves]),
        pose_stroke=np.concatenate(strokes) if strokes else None,
        pose_brush=_through(curves, [c.pose_brush for c in curves]),
        pose_wait_s=_through(curves, [c.pose_wait_s for c in curves]),
    )
    return Leg(curve, joints, tuple(warning for leg in legs for warning in leg.warnings))


def _through(curves: Sequence[Curve], values: Sequence[Array | None]) -> Array | None:
    """A value for each pose of all the curves, with zeros for those that have none."""
    if all(each is None for each in values):
        return None
    pairs = zip(curves, values, strict=True)
    return np.concatenate([np.zeros(len(c.pose_u), int) if v is None else v for c, v in pairs])


def _link(
    arm: Arm, checker: CollisionChecker, before: BSpline, after: BSpline, progress: Progress
) -> BSpline:
    """The route between two legs, with its corners rounded as much as stays clear."""
    leaving = np.array([before(before.t[-1], order) for order in range(3)])
    arriving = np.array([after(0.0, order) for order in range(3)])
    route = clear_route(arm, checker, leaving[0], arriving[0], _MARGIN_M, progress)
    place = subdivided(np.arange(len(route), dtype=float), 24)
    q = np.column_stack([np.interp(place, np.arange(len(route)), joint) for joint in route.T])
    nozzle = lengths(np.diff(arm.nozzle_poses(q)[:, :3, 3], axis=0))
    along = np.r_[0.0, np.cumsum(np.hypot(nozzle, _M_PER_RAD * lengths(np.diff(q, axis=0))))]
    postures, turning_over = PostureTest(arm), None
    needed = len(postures.changes(q))
    for rounding_m in _ROUNDINGS_M:
        link = _rounded(along, q, leaving, arriving, rounding_m)
        samples = link(subdivided(np.unique(link.t), 4))
        inside = ((link.c > arm.lower + 1e-5) & (link.c < arm.upper - 1e-5))[1:-1].all()
        if inside and checker.passes(samples):
            # A wide rounding may swing through a singularity that the route keeps off.
            if len(postures.changes(samples)) <= needed:
                return link
            turning_over = link if turning_over is None else turning_over
    if turning_over is not None:
        return turning_over
    raise InfeasibleError("the way there is too tight to be run smoothly.", code="path.no_link")


def _rounded(along: Array, q: Array, leaving: Array, arriving: Array, rounding_m: float) -> BSpline:
    """A spline near the route `q`. Each end has a given position and two derivatives."""
    length = along[-1] + 2 * rounding_m
    breaks = np.linspace(0, length, max(int(length / (0.4 * rounding_m)), 4) + 1)
    knots = np.pad(breaks, DEGREE, "edge")
    size = len(knots) - DEGREE - 1
    u = subdivided(breaks, 3)
    basis = BSpline.design_matrix(u, knots, DEGREE, extrapolate=True)
    target = np.column_stack([np.interp(u - rounding_m, along, joint) for joint in q.T])
    slope = sp.identity(size, format="csr")
    rows = [slope[[0, -1]].toarray()]
    for order in (1, 2, 3):
        degree = DEGREE - order + 1
        span = knots[order + degree : size + degree] - knots[order:size]
        slope = sp.diags(degree / span) @ (slope[1:] - slope[:-1])
        rows.append(slope[[0, -1]].toarray())
    ends = np.array(rows[:3])
    c, fixed = np.zeros((size, q.shape[1])), np.r_[:3, size - 3 : size]
    c[:3] = np.linalg.solve(ends[:, 0, :3], leaving)
    c[-3:] = np.linalg.solve(ends[:, 1, -3:], arriving)
    stiffness = (0.6 * rounding_m) ** 6 * span / 3
    normal = (basis.T @ basis * (u[1] - u[0]) + slope.T @ sp.diags(stiffness) @ slope).tocsc()
    right = basis.T @ target * (u[1] - u[0]) - normal[:, fixed] @ c[fixed]
    c[3:-3] = spsolve(normal[3:-3, 3:-3], right[3:-3]).reshape(size - 6, -1)
    return BSpline(knots, c, DEGREE)
