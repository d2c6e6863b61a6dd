"""The order and the direction in which the strokes are run.

Edges and returns come first, so that their overspray is covered while it is wet, then the broad
faces, and last the touch-ups. On a face, each stroke lies beside the one before.
"""

from enum import IntEnum
from itertools import groupby
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array, lengths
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
    rows: list[tuple[int, Array]]
    """Each stroke's row across the face, and its poses."""


def in_order(passes: list[FacePass], standoff_m: float, start_xyz: Array | None) -> list[Stroke]:
    """The strokes, some backwards, with short links. The arm's main posture comes last, so that
    it is taken once."""
    lever_m, strokes = _AIM_LEVER * standoff_m, list[Stroke]()
    here = np.min([poses[0, :3, 3] for each in passes for _, poses in each.rows], axis=0)
    here = here if start_xyz is None else start_xyz

    def group(each: FacePass) -> tuple[int, Stage]:
        return -each.posture, each.stage

    for _, members in groupby(sorted(passes, key=group), group):
        own = list(members)
        ways = [[_serpentine(each, first, lever_m) for first in (0, -1)] for each in own]
        ends = np.array([_ends(way[0], lever_m) for way in ways])
        tour = [
            [_backwards(way) if entry % 2 else way for way in ways[entry // 2]]
            for entry in _tour(ends.reshape(-1, 6), here)
        ]
        strokes += _shortest(tour, here, lever_m)
        here = _ends(strokes, lever_m)[1]
    return strokes


def _serpentine(face_pass: FacePass, first_end: int, lever_m: float) -> list[Stroke]:
    """Row by row, with each stroke entered at the end that is nearest."""
    rows = sorted(face_pass.rows, key=lambda each: each[0])
    strokes, here = list[Stroke](), None
    for _, members in groupby(rows, lambda each: each[0]):
        row = [Stroke(poses, face_pass.posture) for _, poses in members]
        while row:
            ends = np.concatenate([_ends([each], lever_m) for each in row])
            if not strokes:  # from one end of the row, not from its middle
                heading = ends[1] - ends[0]
                here = ends[np.argsort(ends @ heading)[first_end]]
            entry = int(lengths(ends - here).argmin())
            stroke, here = row.pop(entry // 2), ends[entry ^ 1]
            strokes.append(stroke.reversed() if entry % 2 else stroke)
    return strokes


def _backwards(strokes: list[Stroke]) -> list[Stroke]:
    return [each.reversed() for each in strokes[::-1]]


def _ends(strokes: list[Stroke], lever_m: float) -> Array:
    """2×6: where the strokes start and end, with the aim as three more coordinates."""
    poses = np.array([strokes[0].poses[0], strokes[-1].poses[-1]])
    return np.hstack([poses[:, :3, 3], lever_m * poses[:, :3, 2]])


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


def _shortest(tour: list[list[list[Stroke]]], here: Array, lever_m: float) -> list[Stroke]:
    """Of each pass's ways, forwards or backwards, those that make the links shortest."""
    best: list[tuple[float, Array, list[Stroke]]] = [(0.0, here, [])]
    for ways in tour:
        onward = []
        for way in ways + [_backwards(each) for each in ways]:
            entry, leaving = _ends(way, lever_m)
            links_m = [so_far + float(_from(at, entry)) for so_far, at, _ in best]
            onward.append((min(links_m), leaving, best[int(np.argmin(links_m))][2] + way))
        best = onward
    return min(best, key=lambda each: each[0])[2]
