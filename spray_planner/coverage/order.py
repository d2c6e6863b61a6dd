"""The order and the direction in which the strokes are run.

Edges and returns come first, so that their overspray is covered while it is wet, then the broad
faces, and last the touch-ups. On a face, each stroke lies beside the one before. Within each
of these stages, the passes of one brush follow each other, so that there are few changes.
"""

from enum import IntEnum
from itertools import groupby
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.coverage.arm import ArmReach
from spray_planner.coverage.strokes import Stroke

_AIM_LEVER = 1.5  # stand-offs per radian: turning the gun takes longer than its spot's travel shows
_MOST_SWAPS = 20  # for each pass; 2-opt ends long before


class Stage(IntEnum):
    EDGE = 0
    FACE = 1
    TOUCH_UP = 2


class FacePass(NamedTuple):
    """The strokes that paint one face, or one touch-up."""

    stage: Stage
    posture: int
    brush: int
    rows: list[tuple[int, Array]]
    """Each stroke's row across the face, and its poses."""


class _Way(NamedTuple):
    """Some strokes in order, and places for their start and their end."""

    strokes: list[Stroke]
    start: Array
    end: Array

    def backwards(self) -> "_Way":
        return _Way([each.reversed() for each in self.strokes[::-1]], self.end, self.start)


def in_order(passes: list[FacePass], standoff_m: float, arm: ArmReach | None) -> list[Stroke]:
    """The strokes, some backwards, with short links. The arm's main posture comes last, so that
    it is taken once."""

    def place(pose: Array, posture: int) -> Array:
        winding = arm.winding_m(pose, posture) if arm else np.empty(0)
        return np.r_[pose[:3, 3], _AIM_LEVER * standoff_m * pose[:3, 2], winding]

    def group(each: FacePass) -> tuple[int, Stage, int]:
        # Each stage begins with the brush with which the one before ended.
        return -each.posture, each.stage, each.brush * (-1) ** each.stage

    here = np.min([poses[0, :3, 3] for each in passes for _, poses in each.rows], axis=0)
    if arm:
        here = arm.reach.arm.nozzle_poses(arm.reach.arm.home[None])[0, :3, 3]
    strokes: list[Stroke] = []
    for _, members in groupby(sorted(passes, key=group), group):
        ways = []
        for _, posture, brush, rows in members:
            singles = [
                (
                    row,
                    _Way(
                        [Stroke(poses, posture, brush)],
                        place(poses[0], posture),
                        place(poses[-1], posture),
                    ),
                )
                for row, poses in sorted(rows, key=lambda each: each[0])
            ]
            ways.append([_serpentine(singles, first_end) for first_end in (0, -1)])
        ends = np.array([end for own in ways for end in (own[0].start, own[0].end)])
        whole = _shortest([ways[entry // 2] for entry in _tour(ends, here)], here)
        strokes, here = strokes + whole.strokes, whole.end
    return strokes


def _serpentine(singles: list[tuple[int, _Way]], first_end: int) -> _Way:
    """Row by row, with each stroke entered at the end that is nearest."""
    run: list[_Way] = []
    for _, members in groupby(singles, lambda each: each[0]):
        row = [way for _, way in members]
        while row:
            ends = np.array([end for each in row for end in (each.start, each.end)])
            outermost = np.argsort(ends[:, :3] @ (ends[1] - ends[0])[:3])[first_end]
            entry = int(lengths(ends - run[-1].end).argmin() if run else outermost)
            way = row.pop(entry // 2)
            run.append(way.backwards() if entry % 2 else way)
    return _Way([stroke for way in run for stroke in way.strokes], run[0].start, run[-1].end)


def _from(here: Array, places: Array) -> Array:
    """`here` may be a position alone."""
    return lengths(places[..., : len(here)] - here)


def _tour(ends: Array, here: Array) -> Array:
    """The end at which each pass is entered, in turn: the nearest next, and then 2-opt.

    Pass k has the ends 2k and 2k + 1.
    """
    count = len(ends)
    apart = np.zeros((count + 2, count + 2))  # the last two stand for the start and for "anywhere"
    apart[:count, :count] = lengths(ends[:, None] - ends)
    apart[count, :count] = _from(here, ends)
    entries, left, last = [], np.ones(count, bool), count
    while left.any():
        entries.append(int(np.where(left, apart[last, :count], np.inf).argmin()))
        left[[entries[-1], entries[-1] ^ 1]], last = False, entries[-1] ^ 1
    tour = np.array(entries)
    for _ in range(_MOST_SWAPS * len(tour)):
        before, after = np.r_[count, tour[:-1] ^ 1], np.r_[tour[1:], count + 1]
        gain = apart[before, tour][:, None] + apart[tour ^ 1, after]
        gain = np.triu(gain - apart[np.ix_(before, tour ^ 1)] - apart[np.ix_(tour, after)])
        first, last = map(int, np.unravel_index(gain.argmax(), gain.shape))
        if gain[first, last] < 1e-6:
            break
        tour[first : last + 1] = tour[first : last + 1][::-1] ^ 1
    return tour


def _shortest(tour: list[list[_Way]], here: Array) -> _Way:
    """Of each pass's ways, forwards or backwards, those that make the links shortest."""
    best = [(0.0, _Way([], here, here))]
    for ways in tour:
        onward = []
        for way in ways + [each.backwards() for each in ways]:
            links_m = [so_far_m + float(_from(run.end, way.start)) for so_far_m, run in best]
            run = best[int(np.argmin(links_m))][1]
            onward.append((min(links_m), _Way(run.strokes + way.strokes, here, way.end)))
        best = onward
    return min(best, key=lambda each: each[0])[1]
