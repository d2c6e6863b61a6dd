"""Take out the spray that the part itself intercepts.

Most of a part lies in no shadow. So each sample first casts one ray in `stride`, staggered
against its neighbours', and only a tile in which one of those is blocked is looked at closely.

There, a sample casts one ray for each sweep: consecutive poses that together bring it no more than
a hundredth of its spray. On a raster that is nearly every pose. On a path round an open part, most
of a sample's rays come faintly from far away, and one stands for many. Where two sweeps in a row
disagree, bisection finds the shadow's edge.
"""

import numpy as np

from spray_planner.arrays import Array
from spray_planner.compiled import kernel
from spray_planner.deposition.rates import Block
from spray_planner.part.rays import RayCaster
from spray_planner.part.tiling import TILE

SCREEN_STRIDE = 11
_SCREEN_RAYS = 16  # for each sample, where the stride would give it more
_SWEEP_SHARE = 0.015


def cast_shadows(
    block: Block, starts: Array, poses: Array, rays: RayCaster, stride: int = SCREEN_STRIDE
) -> Array:
    """Take the hidden rates out of the block, in place, and return the samples that lost any.
    A `stride` of 1 casts every ray."""
    starts, nozzle = starts[block.first * TILE :], poses[:, :3, 3][block.pose]

    def blocked(sample: Array, row: Array) -> Array:
        return rays.blocked(starts.take(sample, axis=0), nozzle.take(row, axis=0))

    rows = np.diff(block.start)
    suspect = np.ones(len(rows), bool)
    if stride > 1:
        every = np.where(rows < stride, 1, np.maximum(stride, rows // _SCREEN_RAYS | 1))
        found = np.empty((2, rows @ (TILE // every + 1)), np.int32)
        sample, row = found[:, : _screen(block, every, found)]
        suspect = np.bincount(sample[blocked(sample, row)] // TILE, minlength=len(rows)) > 0
    if not suspect.any():
        return np.empty(0, int)

    found = np.empty((TILE * rows[suspect].sum(), 4), np.int32)
    count = _sweeps(block, suspect, _SWEEP_SHARE * (stride > 1), found)
    sample, first, middle, end = found[:count].T.copy()
    hidden = blocked(sample, middle)
    edge = (hidden[1:] != hidden[:-1]) & (sample[1:] == sample[:-1]) & (end[:-1] == first[1:])
    at = np.flatnonzero(edge)
    low, high = middle[at], middle[at + 1]
    while len(wide := np.flatnonzero(high - low > 1)):
        row = (low[wide] + high[wide]) // 2
        same = blocked(sample[at[wide]], row) == hidden[at[wide]]
        low[wide[same]], high[wide[~same]] = row[same], row[~same]
    end[at] = first[at + 1] = high
    _take_out(block, sample[hidden], first[hidden], end[hidden])
    return block.first * TILE + np.flatnonzero(np.bincount(sample[hidden]))


@kernel
def _screen(block: Block, every: Array, found: Array) -> int:
    """Find one in `every` of each tile's wet entries, as sample and row. Returns their number."""
    count = 0
    for tile in range(len(every)):
        for row in range(block.start[tile], block.start[tile + 1]):
            for s in range(4 * row % every[tile], TILE, every[tile]):
                if block.values[row, s] > 0:
                    found[0, count], found[1, count] = tile * TILE + s, row
                    count += 1
    return count


@kernel
def _sweeps(block: Block, suspect: Array, share: float, found: Array) -> int:
    """Find each sweep's sample, first row, middle row by paint, and end. Returns their number."""
    values, pose, count = block.values, block.pose, 0
    for tile in range(len(suspect)):
        stop = block.start[tile + 1]
        for s in range(TILE if suspect[tile] else 0):
            most = 0.0
            for row in range(block.start[tile], stop):
                most += share * values[row, s]
            end = block.start[tile]
            while end < stop:
                first, paint = end, values[end, s]
                end += 1
                if paint == 0:
                    continue
                while end < stop and pose[end] == pose[end - 1] + 1:
                    if values[end, s] == 0 or paint + values[end, s] > most:
                        break
                    paint += values[end, s]
                    end += 1
                middle, passed = first, values[first, s]
                while passed + passed < paint and middle + 1 < end:
                    middle += 1
                    passed += values[middle, s]
                found[count, 0], found[count, 1] = tile * TILE + s, first
                found[count, 2], found[count, 3] = middle, end
                count += 1
    return count


@kernel
def _take_out(block: Block, sample: Array, first: Array, end: Array) -> None:
    """Zero these rows of these samples, and close up the rows that are left dry."""
    values, kept, row = block.values, 0, 0
    for k in range(len(sample)):
        for hidden in range(first[k], end[k]):
            values[hidden, sample[k] % TILE] = 0
    for tile in range(1, len(block.start)):
        while row < block.start[tile]:
            wet = 0
            for s in range(TILE):
                wet += values[row, s] > 0
            if wet and kept < row:
                block.pose[kept] = block.pose[row]
                for s in range(TILE):
                    values[kept, s] = values[row, s]
            kept += wet > 0
            row += 1
        block.start[tile] = kept
