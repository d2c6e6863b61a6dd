"""Find where a planned path has been edited: a stroke deleted, reversed, shifted or reordered.

The planner writes its poses closely and smoothly, so an edit shows as a jump in a link.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from spray_planner.arrays import Array, arc_lengths, lengths, same_hemisphere, unit
from spray_planner.path.clean import Waypoints

_DENSE_M = 0.03
_LONG_STEP = 2.5  # times nearly the longest
_KINK = 0.3  # of a step, to the side of its neighbours' line
_SUDDEN_TURN = 3.0  # times the turn of the steps on either side
_LINK_POSES = 2


def has_planned_links(xyz: Array, gun: Array, stroke: Array) -> bool:
    """Whether poses are laid out as the planner's: close, with each stroke half of each link."""
    changes = np.flatnonzero(np.diff(stroke))[:, None] + np.arange(1 - _LINK_POSES, _LINK_POSES + 1)
    if not len(changes) or np.median(lengths(np.diff(xyz, axis=0))) > _DENSE_M:
        return False
    return not gun[np.clip(changes, 0, len(gun) - 1)].any()


def unbroken_sections(
    points: Waypoints, tolerance_m: float, tolerance_rad: float, run_up_m: float
) -> list[Waypoints]:
    """The path cut at each jump. Of a broken link, only a run-up is kept at either end."""
    in_link = ~points.gun[:-1] | ~points.gun[1:] | (np.diff(points.stroke) != 0)
    cuts = np.flatnonzero(in_link & _jumps(points, tolerance_m, tolerance_rad)) + 1
    if not len(cuts):
        return [points]
    sections = []
    for start, end in pairwise([0, *cuts, len(points.gun)]):
        section = points.take(np.arange(start, end))
        if len(spraying := np.flatnonzero(section.gun[:-1])):
            along_m = arc_lengths(section.xyz)
            first_m, last_m = along_m[[spraying[0], spraying[-1] + 1]]
            section = section.take((along_m >= first_m - run_up_m) & (along_m <= last_m + run_up_m))
            sections.append(replace(section, gun=np.r_[section.gun[:-1], False]))
    return sections or [points]


def _jumps(points: Waypoints, tolerance_m: float, tolerance_rad: float) -> Array:
    """K − 1 flags: the steps that fit neither the one before nor the one after."""
    steps = np.diff(points.xyz, axis=0)
    step_m = lengths(steps)
    jumps = step_m > _LONG_STEP * np.quantile(step_m, 0.9) + tolerance_m
    kinked = np.ones(len(steps), bool)
    for neighbours in (np.r_[steps[:1], steps[:-1]], np.r_[steps[1:], steps[-1:]]):
        ahead_m = np.maximum(np.einsum("ki,ki->k", steps, unit(neighbours)), 0)
        kinked &= np.sqrt(np.maximum(step_m**2 - ahead_m**2, 0)) > tolerance_m / 2 + _KINK * step_m
    turn_rad = 2 * lengths(np.diff(same_hemisphere(points.quat_xyzw), axis=0))
    beside_rad = np.maximum(np.r_[0, turn_rad[:-1]], np.r_[turn_rad[1:], 0])
    return np.asarray(jumps | kinked | (turn_rad > tolerance_rad + _SUDDEN_TURN * beside_rad))
