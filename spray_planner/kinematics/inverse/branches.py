"""The arm's postures at the start of the path, and the order in which to try them."""

import heapq
from collections.abc import Iterator, Sequence

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.kinematics.inverse import ik
from spray_planner.kinematics.inverse.tracking import TURN, BranchTracker, Track
from spray_planner.kinematics.model.arm import Arm

SEEDS = 96
COMFORTABLE_PACE = 3.0  # s/m: no joint's speed limit holds the nozzle under a third of a m/s
WORTH_A_DETOUR = 1.5  # a farther branch must be this many times less slow
WORTH_A_FLIP_S = 0.5  # a shorter crawl is no reason to turn the elbow or the shoulder over

_OTHER_POSTURES = 16  # tried with spare joints, besides each branch's nearest
_SETTLING_ROUNDS = 12
_SAME = 0.003  # rad or m; the two branches that leave a stretched elbow start little further apart


def in_order_of_merit(
    tracker: BranchTracker, tasks: Sequence[ik.Task], near: Array, failed: list[Track]
) -> Iterator[Track]:
    """The tracks that complete the path, nearest first, but those that must crawl last.

    Earlier tasks go before later ones. Tracks that end early are added to `failed`.
    """
    waiting: list[tuple[float, Track]] = []

    def take(bound: float) -> Iterator[Track]:
        for entry in [entry for entry in waiting if entry[0] <= bound * WORTH_A_DETOUR]:
            waiting.remove(entry)
            yield entry[1]

    def take_near() -> Iterator[Track]:
        for entry in sorted(waiting, key=lambda entry: entry[0]):
            if _is_near(entry[1], near) and _time_lost_s(tracker, entry[1]) < WORTH_A_FLIP_S:
                waiting.remove(entry)
                yield entry[1]

    for task in tasks:
        for starts in starting_postures(tracker, task, near):
            for track in _nearest_first(tracker, task, starts, near, failed):
                pace = slowest_pace(tracker, track.u, track.q)
                waiting.append((pace, track))
                if pace <= COMFORTABLE_PACE:
                    if not _is_near(track, near):
                        yield from take_near()
                    yield from take(pace)
    while waiting:
        yield from take(min(pace for pace, _ in waiting))


def slowest_pace(tracker: BranchTracker, u: Array, q: Array) -> float:
    """The most seconds per metre that the joints' speed limits force over one step of the curve."""
    arm, curve = tracker.arm, tracker.curve
    seconds = (np.abs(np.diff(q[:, : len(arm.names)], axis=0)) / arm.max_velocity).max(axis=1)
    clock = np.r_[0.0, np.cumsum(seconds)]
    later = np.interp(u + curve.step, u, clock)
    return float((later - clock).max() / min(curve.step, curve.length))


def _time_lost_s(tracker: BranchTracker, track: Track) -> float:
    arm = tracker.arm
    seconds = (np.abs(np.diff(track.q[:, : len(arm.names)], axis=0)) / arm.max_velocity).max(axis=1)
    return float(np.maximum(seconds - COMFORTABLE_PACE * np.diff(track.u), 0).sum())


def _is_near(track: Track, near: Array) -> bool:
    return bool(np.abs(track.q[0, : len(near)] - near)[:3].max() < np.pi / 2)


def without_turn_limits(arm: Arm, task: ik.Task) -> ik.Task:
    """The task with every periodic joint free to turn without end."""
    periodic = _padded(arm.periodic, task, True)
    lower, upper = np.where(periodic, -np.inf, task.lower), np.where(periodic, np.inf, task.upper)
    return task._replace(lower=lower, upper=upper)


def seeds_for(task: ik.Task, count: int) -> Array:
    """The same `count` joint positions every time, spread over the ranges."""
    low = np.where(np.isfinite(task.lower), task.lower, np.minimum(task.upper - TURN, -np.pi))
    high = np.where(np.isfinite(task.upper), task.upper, low + TURN)
    return np.random.default_rng(0).uniform(low, high, (count, len(low)))


def turned_near(arm: Arm, q: Array, near: Array) -> Array:
    """`q` with the whole turns that bring it nearest to `near`: within range, or nearest to it."""
    joints = q[:, : len(arm.names)]
    fewest = np.ceil((arm.lower - joints - 1e-9) / TURN)
    most = np.floor((arm.upper - joints + 1e-9) / TURN)
    turns = np.clip(np.round((near - joints) / TURN), fewest, most)
    under = arm.lower - (joints + TURN * most) < joints + TURN * fewest - arm.upper
    turns = np.where(fewest <= most, turns, np.where(under, most, fewest))
    return np.hstack([joints + TURN * turns * arm.periodic, q[:, len(near) :]])


def starting_postures(tracker: BranchTracker, task: ik.Task, near: Array) -> list[Array]:
    """Groups of distinct joint positions within range at the first pose, each nearest first."""
    arm, first, free = tracker.arm, tracker.poses[0], without_turn_limits(tracker.arm, task)
    seeds = np.vstack([_padded(near, task, 0.0), seeds_for(task, SEEDS)])
    direct = ik.solve(free, first, seeds)[0]
    # Where the first pose is singular, only the poses after it tell which way the wrist must face.
    later = tracker.poses[: np.searchsorted(tracker.u, tracker.curve.step) + 1][-1]
    backward = ik.solve(free, first, ik.solve(free, later, direct)[0])[0]
    found = []
    for postures, apart in ((direct, 0.3), (seeds, 0.3), (backward, _SAME)):
        q, errors = ik.solve(task, first, turned_near(arm, postures, near))
        found.append(_distinct(turned_near(arm, q[errors <= ik.ACCEPTED], near), near, apart))
    q = _distinct(np.vstack(found), near, _SAME)
    if not task.spare or not len(q):
        return [q]
    settled = _distinct(turned_near(arm, _settled(task, first, q, near), near), near, 0.4)
    others = _distinct(q, near, 1.0)
    return [settled[: 2 * _OTHER_POSTURES], others[:: -(-len(others) // _OTHER_POSTURES)]]


def _nearest_first(
    tracker: BranchTracker, task: ik.Task, starts: Array, near: Array, failed: list[Track]
) -> Iterator[Track]:
    """Complete tracks by where they start, which may be whole turns from where they were tried."""
    ready: list[tuple[float, int, Track]] = []
    for count, start in enumerate(starts):
        while ready and ready[0][0] <= _distance(start, near):
            yield heapq.heappop(ready)[2]
        track = tracker.run(task, start)
        if track.complete:
            heapq.heappush(ready, (float(_distance(track.q[0], near)), count, track))
        else:
            failed.append(track)
    yield from (track for _, _, track in sorted(ready))


def _settled(task: ik.Task, pose: Array, q: Array, near: Array) -> Array:
    """Each posture moved towards `near` as far as its spare joints allow."""
    n = len(near)
    for _ in range(_SETTLING_ROUNDS):
        pull = np.zeros_like(q)
        pull[:, :n] = (near - q[:, :n]) * task.mobility[:n] / task.mobility[:n].max()
        moved, errors = ik.solve(task, pose, q + pull / np.maximum(lengths(pull), 1)[:, None])
        better = (errors <= ik.ACCEPTED) & (_distance(moved, near) < _distance(q, near))
        q = np.where(better[:, None], moved, q)
    return q


def _distinct(q: Array, near: Array, apart: float) -> Array:
    """The rows in order of distance from `near`, without those close to an earlier one."""
    q, kept = q[np.argsort(np.round(_distance(q, near), 4), kind="stable")], []
    left = np.ones(len(q), bool)
    while left.any():
        kept.append(int(left.argmax()))
        left &= _distance(q, q[kept[-1], : len(near)]) > apart
    return q[kept]


def _distance(q: Array, near: Array) -> Array:
    return lengths(q[..., : len(near)] - near)


def _padded(values: Array, task: ik.Task, fill: float) -> Array:
    """The arm's values, with one more for the free roll if the task has it."""
    return np.append(values, np.full(len(task.lower) - len(values), fill, values.dtype))
