"""Compiled sweeps of pairs of solids along a motion, on their trees of boxes.

Each pair advances by no more than its distance allows, so nothing passes through a thin post
between two samples. Where the boxes cannot tell, the sweep hands back for an exact distance.
"""

import math
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array
from spray_planner.compiled import kernel
from spray_planner.kinematics.model.chain import Chain, place

EXACT_WITHIN_M = 0.01  # boxes that show this much beyond the clearance spare the exact distance

_STEPS_PER_CALL = 5000
_FINE_ENOUGH = 0.4  # a box is not opened if the gap is this share of its longest half side


class Pairs(NamedTuple):
    """P pairs of a body and an obstacle, packed into arrays."""

    chains: Chain
    """Each array has one more dimension in front, padded: from the obstacle to the body."""
    joints: Array
    """P: the length of each chain."""
    levers: Array
    """P×n: the most that the distance changes per unit of each driven joint."""
    trees: Array
    """P×5: the body's first box and count of boxes, the obstacle's, and its count of patches."""
    boxes: Array


@kernel
def advance(
    pairs: Pairs,
    clearances: Array,
    q: Array,
    end: float,
    pair: int,
    index: float,
    credit_m: float,
    pose: Array,
    gaps: Array,
) -> tuple[int, float, bool]:
    """Sweep `pair` on from `index`, where it may move by `credit_m`, and then the later pairs.

    Returns the pair and the index reached, and whether the boxes are near there. Then `pose` is
    the body's in the obstacle's frame, and `gaps` bounds the distance of each patch.
    """
    chains, between, steps = pairs.chains, np.empty(q.shape[1]), 0
    screws, stack = np.empty((chains.source.shape[1], 6)), np.empty((128, 2), np.int64)
    for p in range(pair, len(pairs.joints)):
        m = pairs.joints[p]
        chain = Chain(
            chains.origins[p, : m + 1],
            chains.slides[p, :m],
            chains.source[p, :m],
            chains.ratio[p, :m],
            chains.offset[p, :m],
        )
        while True:
            if credit_m > 0:
                index = _moved_on(q, pairs.levers[p], index, credit_m)
            if index > end:
                break
            steps += 1
            if steps > _STEPS_PER_CALL:
                return p, index, False
            k = int(index)
            after = min(k + 1, len(q) - 1)
            for j in range(len(between)):
                between[j] = q[k, j] + (index - k) * (q[after, j] - q[k, j])
            place(chain, between, pose, screws)
            credit_m = _gap(pairs.boxes, pairs.trees[p], pose, clearances[p], stack, gaps)
            credit_m -= clearances[p]
            if credit_m < EXACT_WITHIN_M:
                return p, index, True
        index, credit_m = 0.0, 0.0
    return len(pairs.joints), 0.0, False


@kernel
def _moved_on(q: Array, levers: Array, index: float, credit_m: float) -> float:
    """The index by which the distance may have changed by `credit_m`; infinite past the end."""
    for k in range(int(index), len(q) - 1):
        travel = 0.0
        for j in range(len(levers)):
            travel += levers[j] * abs(q[k + 1, j] - q[k, j])
        if travel * (k + 1 - index) >= credit_m:
            return index + credit_m / travel
        credit_m -= travel * (k + 1 - index)
        index = k + 1.0
    return np.inf


@kernel
def _gap(
    boxes: Array, trees: Array, pose: Array, clearance_m: float, stack: Array, gaps: Array
) -> float:
    """A lower bound on the distance between two trees, and in `gaps` one for each patch."""
    patches, near, least = trees[4], clearance_m + EXACT_WITHIN_M, np.inf
    for patch in range(patches):
        gaps[patch] = np.inf
    stack[0, 0], stack[0, 1], top = 0, 0, 1
    while top:
        top -= 1
        a, b = stack[top, 0], stack[top, 1]
        # The patches that box b overlaps, counted as the boxes of their level are, from 1.
        first, last = b + 1, b + 1
        while first < patches:
            first, last = 2 * first, 2 * last + 1
        while first >= 2 * patches:
            first, last = first // 2, last // 2
        if first == last and gaps[first - patches] == 0:
            continue
        body, obstacle = trees[0] + a, trees[2] + b
        gap = _box_gap(boxes, body, obstacle, pose)
        size_a = size_b = -1.0
        if 2 * a + 1 < trees[1]:
            size_a = max(boxes[body, 1, 0], boxes[body, 1, 1], boxes[body, 1, 2])
        if 2 * b + 1 < trees[3]:
            size_b = max(boxes[obstacle, 1, 0], boxes[obstacle, 1, 1], boxes[obstacle, 1, 2])
        size = max(size_a, size_b)
        if size < 0 or gap >= near + min(_FINE_ENOUGH * size, max(least - near, 0.05)):
            least = min(least, gap)
            for patch in range(first - patches, last - patches + 1):
                gaps[patch] = min(gaps[patch], gap if gap >= near else 0.0)
            continue
        for child in range(1, 3):
            stack[top, 0] = 2 * a + child if size_a > size_b else a
            stack[top, 1] = b if size_a > size_b else 2 * b + child
            top += 1
    return least


@kernel
def _box_gap(boxes: Array, body: int, obstacle: int, pose: Array) -> float:
    """The larger of the distances from each box to the other's upright hull in its own frame."""
    x = y = z = there = 0.0
    for row in range(3):
        apart, reach = pose[row, 3] - boxes[obstacle, 0, row], boxes[obstacle, 1, row]
        for column in range(3):
            apart += pose[row, column] * boxes[body, 0, column]
            reach += abs(pose[row, column]) * boxes[body, 1, column]
        there += max(abs(apart) - reach, 0.0) ** 2
        x, y, z = y, z, apart
    here = 0.0
    for column in range(3):
        apart = x * pose[0, column] + y * pose[1, column] + z * pose[2, column]
        reach = boxes[body, 1, column]
        for row in range(3):
            reach += abs(pose[row, column]) * boxes[obstacle, 1, row]
        here += max(abs(apart) - reach, 0.0) ** 2
    return math.sqrt(max(there, here))
