"""Distance along a taught path, in translation and rotation, that hand tremor does not inflate."""

import numpy as np

from spray_planner.arrays import Array, lengths, poses_from
from spray_planner.path.clean import Waypoints

# Both in tolerances.
_DENSE = 2.0
_OUTLINE_ERROR = 0.5


def raw_distance(points: Waypoints, lever_m: float) -> Array:
    """Distance from pose to pose, summed. A radian counts as `lever_m` metres."""
    shift = lengths(np.diff(points.xyz, axis=0))
    turn = 4 * np.arcsin(np.minimum(lengths(np.diff(points.quat_xyzw, axis=0)) / 2, 1))
    return np.r_[0.0, np.cumsum(np.hypot(shift, lever_m * turn))]


def along_chords(points: Waypoints, lever_m: float, shares: Array) -> Array:
    """The 4×4 poses at these shares of the way along the chords between the waypoints."""
    along = raw_distance(points, lever_m)
    columns = np.hstack([points.xyz, points.quat_xyzw]).T
    values = np.column_stack([np.interp(shares * along[-1], along, column) for column in columns])
    return poses_from(values[:, :3], values[:, 3:])


def steady_distance(
    points: Waypoints, lever_m: float, tolerance_m: float, tolerance_rad: float
) -> Array:
    """Each pose's distance along the path's outline. It never decreases, but may stand still."""
    scaled = points.in_tolerances(tolerance_m, tolerance_rad)
    corners = _outline(scaled)
    corner_u = raw_distance(points.take(corners), lever_m)
    u = np.empty(len(scaled))
    u[corners] = corner_u
    for k in np.flatnonzero(np.diff(corners) > 1):
        stretch = slice(corners[k], corners[k + 1] + 1)
        u[stretch] = corner_u[k] + _shares(scaled[stretch]) * (corner_u[k + 1] - corner_u[k])
    return u


def _outline(scaled: Array) -> Array:
    """The poses that Douglas and Peucker's method keeps, once the tremor is averaged out."""
    step = lengths(np.diff(scaled, axis=0))
    along = np.r_[0.0, np.cumsum(step)]
    first, last = np.searchsorted(along, along - _DENSE), np.searchsorted(along, along + _DENSE)
    total = np.vstack([np.zeros(scaled.shape[1]), np.cumsum(scaled - scaled[0], axis=0)])
    calm = (total[last] - total[first]) / (last - first)[:, None]

    keep = np.r_[True, np.maximum(step[1:], step[:-1]) > _DENSE, True]
    kept = np.flatnonzero(keep)
    pending = [(kept[k], kept[k + 1]) for k in np.flatnonzero(np.diff(kept) > 1)]
    while pending:
        start, end = pending.pop()
        stretch = calm[start : end + 1]
        error = lengths(stretch - stretch[0] - np.outer(_shares(stretch), stretch[-1] - stretch[0]))
        if error.max() > _OUTLINE_ERROR:
            worst = start + 1 + int(error[1:-1].argmax())
            keep[worst] = True
            pending += [pair for pair in ((start, worst), (worst, end)) if pair[1] > pair[0] + 1]
    return np.flatnonzero(keep)


def _shares(stretch: Array) -> Array:
    """How far along the chord from first to last each point lies, never going back."""
    chord = stretch[-1] - stretch[0]
    share = np.clip((stretch - stretch[0]) @ chord / max(chord @ chord, 1e-12), 0, 1)
    share = (np.maximum.accumulate(share) + np.minimum.accumulate(share[::-1])[::-1]) / 2
    share[0], share[-1] = 0, 1
    return share
