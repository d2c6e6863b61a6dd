"""Smooth the taught poses into a curve, within the path's tolerance.

The curve is a quintic smoothing spline. Its smoothing length starts at a few tolerances, so
straight passes stay where they were taught, and shrinks wherever the curve strays too far.
"""

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import solveh_banded

from spray_planner.arrays import Array, describe_point, graded, lengths, spaced_by, subdivided
from spray_planner.capacity import MAX_PIECES, require_within
from spray_planner.compiled import kernel
from spray_planner.diagnostics import Location
from spray_planner.errors import InputError
from spray_planner.path.clean import Waypoints
from spray_planner.path.curve import Curve
from spray_planner.path.parameter import raw_distance, steady_distance
from spray_planner.progress import Progress

_DEGREE = 5
# Shares of the tolerance. The rest is for merged repeats and the controller's interpolation.
_SMOOTHING_SHARE = 0.9
_ARM_SHARE = 0.03
_ROUNDS = 40
_GROWTH = 0.25  # of the smoothing length, per metre of path
_SHORTEST = 0.02  # smoothing length, in tolerances


def smooth_path(
    points: Waypoints,
    tolerance_m: float,
    tolerance_rad: float,
    lever_m: float,
    step_m: float,
    progress: Progress | None = None,
) -> Curve:
    """The curve through `points`. `lever_m` is the stand-off; `step_m` resolves the pattern."""
    values = np.hstack([points.xyz, points.quat_xyzw])
    allowed = (_SMOOTHING_SHARE * tolerance_m, _SMOOTHING_SHARE * tolerance_rad)
    shortest = _SHORTEST * min(tolerance_m, lever_m * tolerance_rad)
    steady = steady_distance(points, lever_m, tolerance_m, tolerance_rad)
    raw = raw_distance(points, lever_m)
    require_within(
        steady[-1] / step_m,
        MAX_PIECES,
        f"pieces, for a path {steady[-1]:,.0f} m long,",
        "Is the path in millimetres? If not, split the job.",
    )
    # Tremor as large as the tolerance has to be followed in part, and then needs length in u.
    for raw_share in (0.0, 0.1, 1.0):
        u = steady + raw_share * (raw - steady)
        if u[-1] <= shortest:
            continue
        longest = min(max(3 * tolerance_m, step_m), u[-1] / 4)
        spline, worst = _fit_within(u, values, allowed, longest, shortest, progress or Progress())
        if spline is not None:
            slack = (_ARM_SHARE * tolerance_m, _ARM_SHARE * tolerance_rad)
            spare_tilt_rad = allowed[1] - _angle(spline(u), values)
            stroke = points.stroke if points.stroke.any() else None
            poses = u, points.number, points.gun
            brush = None if points.brushes is None else points.brush
            wait_s = points.wait_s if points.wait_s.any() else None
            return Curve(spline, step_m, *slack, *poses, spare_tilt_rad, stroke, brush, wait_s)
    raise InputError(
        f"the path is too rough to smooth near pose {points.number[worst]} at "
        f"{describe_point(points.xyz[worst])}. Raise path.tolerance or path.tolerance_deg.",
        code="path.rough",
        where=Location.at(points.xyz[worst], points.number[worst]),
    )


def _fit_within(
    pose_u: Array,
    values: Array,
    allowed: tuple[float, float],
    longest: float,
    shortest: float,
    progress: Progress,
) -> tuple[BSpline | None, int]:
    """A spline that keeps within `allowed` (m, rad) if there is one, and the pose that is worst."""
    u = np.array([0.0, pose_u[-1]])
    smoothing = np.full(2, longest)
    for _ in range(_ROUNDS):
        progress.tick()
        breaks = spaced_by(u, smoothing, u[[0, -1]])
        require_within(len(breaks), 4 * MAX_PIECES, "bends in the path", "Raise path.tolerance.")
        between = subdivided(breaks, 3)
        chords = np.column_stack([np.interp(between, pose_u, column) for column in values.T])
        order = np.argsort(np.r_[pose_u, between], kind="stable")
        samples, target = np.r_[pose_u, between][order], np.vstack([values, chords])[order]
        u, smoothing = samples, np.interp(samples, u, smoothing)

        spline = _fit(breaks, u, target, smoothing)
        excess = _excess(spline(u), target, allowed)
        worst = int(np.argmin(np.abs(pose_u - u[excess.argmax()])))
        if excess.max() <= 1:
            return spline, worst
        if smoothing[excess.argmax()] < shortest:
            break
        # At a corner the error is proportional to the smoothing length.
        shrink = np.where(excess > 1, np.clip(0.96 / np.maximum(excess, 1), 0.3, None), 1)
        smoothing = graded(u, smoothing * shrink, _GROWTH)
    return None, worst


def _fit(breaks: Array, u: Array, target: Array, smoothing: Array) -> BSpline:
    """The spline that minimises ∫ |c − target|² + smoothing⁶ |c‴|² du."""
    knots = np.r_[[breaks[0]] * _DEGREE, breaks, [breaks[-1]] * _DEGREE]
    basis = BSpline.design_matrix(u, knots, _DEGREE, extrapolate=True)
    size = basis.shape[1]
    bands = np.zeros((size, _DEGREE + 1))
    first, values = basis.indices[:: _DEGREE + 1], basis.data.reshape(-1, _DEGREE + 1)
    _add_squares(bands, first.astype(np.int64), values, np.gradient(u))
    right = basis.T @ (np.gradient(u)[:, None] * (target - target[0]))

    # Each row gives a coefficient of the third derivative from four of the spline's in a row.
    third = np.ones((size, 1))
    for order in (1, 2, 3):
        degree = _DEGREE - order + 1
        span = knots[order + degree : size + degree] - knots[order:size]
        zeros = np.zeros((size - order, 1))
        third = (np.hstack([zeros, third[1:]]) - np.hstack([third[:-1], zeros])) * (degree / span)[
            :, None
        ]
    local = np.interp(knots[3:size] + span / 2, u, smoothing)
    _add_squares(bands, np.arange(size - 3), third, local**6 * span / 3)
    offsets = solveh_banded(bands.T, right, lower=True)
    return BSpline(knots, np.ascontiguousarray(offsets + target[0]), _DEGREE)


@kernel
def _add_squares(bands: Array, first: Array, rows: Array, weight: Array) -> None:
    """Add Rᵀ diag(weight) R, with entry (i, i + k) at [i, k]. R's rows start at `first`."""
    for r in range(len(first)):
        for a in range(rows.shape[1]):
            for b in range(a, rows.shape[1]):
                bands[first[r] + a, b - a] += weight[r] * rows[r, a] * rows[r, b]


def _excess(fitted: Array, target: Array, allowed: tuple[float, float]) -> Array:
    """The error in position or in angle, whichever uses more of what is allowed."""
    distance = lengths(fitted[:, :3] - target[:, :3])
    return np.maximum(distance / allowed[0], _angle(fitted, target) / allowed[1])


def _angle(fitted: Array, target: Array) -> Array:
    one, other = (quat / lengths(quat)[:, None] for quat in (fitted[:, 3:], target[:, 3:]))
    return 4 * np.arcsin(np.minimum(lengths(one - other) / 2, 1))
