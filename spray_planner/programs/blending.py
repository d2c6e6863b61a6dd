"""How a controller is taken to run blended moves. No maker publishes its own rule.

Each corner is rounded by a parabola that leaves the moves at the blend's distance from it, or at
half of the shorter move. The nozzle holds each move's speed, and slows only as the job's
`limits.max_acceleration` demands: along the path, round a blend, and to rest at a corner with none.
"""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array, graded, lengths, midpoints, poses_from, subdivided
from spray_planner.programs.polyline import Polyline

_STEP_M = 0.01
_STEPS = 4, 60  # in each move, besides its blends
_BLEND_STEPS = 4  # on either side of a corner
_USUAL_TURN_RAD_S = np.radians(360)


@dataclass(frozen=True, eq=False)
class BlendedMotion:
    """K timed nozzle poses. Each flag says whether paint flows until the next."""

    time_s: Array
    poses: Array
    spraying: Array
    place: Array
    """Where each lies on the polyline."""
    brush: Array | None


def is_timed(line: Polyline) -> bool:
    """Whether every move has a speed."""
    return not np.isnan([line.speed_m_s, line.duration_s]).all(axis=0).any()


def blended(line: Polyline, acceleration_m_s2: float) -> BlendedMotion:
    corner = np.arange(len(line.poses), dtype=float)
    length = np.maximum(lengths(np.diff(line.poses[:, :3, 3], axis=0)), 1e-9)
    blend_m = np.r_[
        0.0, np.minimum(line.blend_m[1:-1], np.minimum(length[1:], length[:-1]) / 2), 0.0
    ]
    before, after = blend_m / np.r_[1.0, length], blend_m / np.r_[length, 1.0]
    shares = np.linspace(0, 1, _BLEND_STEPS + 1)
    even = subdivided(corner, np.clip(np.ceil(length / _STEP_M), *_STEPS).astype(int))
    rounded = [
        corner[:, None] - before[:, None] * shares,
        corner[:, None] + after[:, None] * shares,
    ]
    place = np.unique(np.round(np.concatenate([even, *map(np.ravel, rounded), line.changes]), 9))

    values, near = line.at(place), np.round(place).astype(int)
    side = np.where(place < near, before[near], after[near])
    if (inside := np.abs(place - near) < side).any():
        k = near[inside]
        t = (0.5 + 0.5 * (place - near)[inside] / side[inside])[:, None]
        entry, middle, leaving = line.at(k - before[k]), line.at(k), line.at(k + after[k])
        values[inside] = (1 - t) ** 2 * entry + 2 * t * (1 - t) * middle + t**2 * leaving

    steps = np.diff(values[:, :3], axis=0)
    step_m, move = np.maximum(lengths(steps), 1e-12), midpoints(place).astype(int)
    turn_rad = 2 * lengths(np.diff(values[:, 3:] / lengths(values[:, 3:])[:, None], axis=0))
    speed = np.where(np.isnan(line.duration_s), line.speed_m_s, length / line.duration_s)[move]
    turning_s = turn_rad / np.nan_to_num(line.turn_rad_s, nan=_USUAL_TURN_RAD_S)[move]
    least_s = np.where(
        np.isnan(line.duration_s[move]), turning_s, np.diff(place) * line.duration_s[move]
    )

    bend = lengths(np.diff(steps / step_m[:, None], axis=0)) / midpoints(step_m)
    square = np.minimum(np.maximum(speed[1:], speed[:-1]) ** 2, acceleration_m_s2 / (bend + 1e-12))
    square = np.r_[0.0, square, 0.0]
    square[np.isin(place, corner[line.blend_m == 0])] = 0.0
    at_corner, share = np.searchsorted(place, corner), np.broadcast_to(line.pass_share, len(corner))
    kept = np.where(share < 1, share * np.r_[0.0, speed][at_corner], np.inf)
    square[at_corner] = np.minimum(square[at_corner], kept**2)
    along = np.r_[0.0, np.cumsum(step_m)]
    both = np.empty(2 * len(place) - 1)
    both[::2], both[1::2] = square, speed**2
    allowed = np.sqrt(np.maximum(graded(subdivided(along, 2), both, 2 * acceleration_m_s2), 0))
    ends, middle = np.minimum([allowed[:-1:2], allowed[2::2]], speed), allowed[1::2]
    step_s = np.maximum((step_m / np.maximum(ends + middle, 1e-12)).sum(axis=0), least_s)

    # A wait is two steps: with the gun shut, and then as it is at that place.
    waiting = np.flatnonzero(np.isin(place[:-1], corner[line.wait_s > 0])).repeat(2)
    shut_s = (line.wait_s * line.shut_share)[near[waiting]]
    is_shut = np.arange(len(waiting)) % 2 == 0
    wait_s = np.where(is_shut, shut_s, line.wait_s[near[waiting]] - shut_s)
    waiting, is_shut, wait_s = (each[wait_s > 0] for each in (waiting, is_shut, wait_s))
    shut = np.insert(np.zeros(len(step_s), bool), waiting, is_shut)
    step_s = np.insert(step_s, waiting, wait_s)
    values, place = (np.insert(each, waiting, each[waiting], axis=0) for each in (values, place))
    spraying = np.r_[line.gun_at(midpoints(place)) & ~shut, False]
    poses = poses_from(values[:, :3], values[:, 3:])
    brush = line.brush_at(np.r_[midpoints(place), place[-1]])
    return BlendedMotion(np.r_[0.0, np.cumsum(step_s)], poses, spraying, place, brush)
