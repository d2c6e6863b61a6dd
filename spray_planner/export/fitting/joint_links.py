"""Links that are run as joint moves, as a change of posture must be, or a turn on the spot."""

from itertools import pairwise

import numpy as np

from spray_planner.arrays import Array
from spray_planner.export.fitting.timeline import Timeline
from spray_planner.kinematics.moves.route import MARGIN_M
from spray_planner.planning.cell import Cell

LINK_SHARE = 0.25
"""Of the axes' top speed."""
_NEAR_RAD = 0.3  # to the plan's own route, as links with no collision shape are not checked
_MOST_TURN_RAD = 3.0  # of an external axis: an endless one takes the shorter way
_STRAIGHT_RAD, _ON_THE_SPOT_M = 0.003, 0.03
_RUN_UP = 1.3  # times the distance that reaching the stroke's speed takes


def joint_transitions(timeline: Timeline) -> Array:
    """The ticks of the rests from which the plan makes a joint move to the next, or only turns the
    gun. As a straight move, that turn would run at the controller's top speed."""
    found = []
    for first, end in pairwise(timeline.rests if timeline.q.size else ()):
        turns = timeline.along_m[end] - timeline.along_m[first] < _ON_THE_SPOT_M
        straight = _off_chord(timeline.q[first : end + 1]).max() < _STRAIGHT_RAD
        if (turns or straight) and not timeline.is_open(np.arange(first, end)).any():
            found.append(first)
    return np.array(found, int)


def joint_span(
    timeline: Timeline, first: int, end: int, ticks: Array, accel_m_s2: float
) -> list[int]:
    """The part of a link, from tick `first` to `end`, that joint moves take to pass `ticks`.

    The rest stays straight, so that the gun shuts and opens at the stroke's speed.
    """
    if first in timeline.rests and end in timeline.rests:
        return [first, end]
    along_m, speed = timeline.along_m, np.r_[timeline.speed_m_s, 0.0]
    run_m = _RUN_UP * speed[[first, end]] ** 2 / (2 * accel_m_s2)
    start, stop = np.searchsorted(along_m, [along_m[first] + run_m[0], along_m[end] - run_m[1]])
    start = np.clip(start, first + (first > 0), max((first + ticks.min()) // 2, first))
    stop = np.clip(stop, min((end + ticks.max()) // 2 + 1, end), end - (end < len(along_m) - 1))
    return [int(max(start, first)), int(min(max(stop, ticks.max() + 1), end))]


def joint_stops(timeline: Timeline, cell: Cell, first: int, end: int) -> list[int]:
    """The ticks after `first` at which joint moves end, such that each is clear.

    Each ends at rest, so the joints run straight between them on any controller.
    """
    q, checker = timeline.q, cell.checker
    margin_m = MARGIN_M * checker.passes(q[first : end + 1], MARGIN_M)

    def stops(start: int, stop: int) -> list[int]:
        if stop - start < 2:
            return [stop]
        chord, away = q[stop] - q[start], _off_chord(q[start : stop + 1])[:-1]
        short = np.abs(chord[cell.arm.moves_part]).max(initial=0) < _MOST_TURN_RAD
        if short and away.max() < _NEAR_RAD and checker.passes(q[[start, stop]], margin_m):
            return [stop]
        middle = start + int(away.argmax()) if away.max() > 0.01 else (start + stop) // 2
        return stops(start, middle) + stops(middle, stop)

    return stops(first, end)


def joint_move_s(cell: Cell, steps: Array) -> Array:
    """How long joint moves by these K×n steps take, from rest to rest."""
    arm = cell.arm
    speed = LINK_SHARE * arm.max_velocity
    return (np.abs(steps) / speed + speed / arm.max_acceleration).max(axis=1)


def _off_chord(q: Array) -> Array:
    """How far each of K×n positions lies from the line between the first and the last."""
    chord, offset = q[-1] - q[0], q - q[0]
    share = np.clip(offset @ chord / max(chord @ chord, 1e-18), 0, 1)
    return np.asarray(np.abs(offset - np.outer(share, chord)).max(axis=1))
