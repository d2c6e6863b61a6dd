"""Take out the spray that the part itself intercepts.

Most of a part lies in no shadow. So each sample first casts one ray in `stride`, staggered
against its neighbours', and only a tile in which one of those is blocked casts them all.
A tile that too few poses reach for every sample to have its turn casts them all at once.
"""

import numpy as np

from spray_planner.arrays import Array
from spray_planner.compiled import kernel
from spray_planner.deposition.rates import Block
from spray_planner.part.rays import RayCaster
from spray_planner.part.sampling import TILE

SCREEN_STRIDE = 11


def cast_shadows(
    block: Block, starts: Array, poses: Array, rays: RayCaster, stride: int = SCREEN_STRIDE
) -> Array:
    """Zero the block's hidden rates in place, and return the samples that lost any."""

    def hidden(tiles: Array, every: int) -> tuple[Array, Array]:
        entry, sample, start, end = _rays(block, tiles, every, starts, poses)
        blocked = rays.blocked(start, end)
        return entry[blocked], sample[blocked]

    _, suspects = hidden(np.arange(len(block.start) - 1), stride)
    if not len(suspects):
        return suspects
    entries, samples = hidden(np.unique(suspects // TILE) - block.first, 1)
    block.values.ravel()[entries] = 0
    return samples


@kernel
def _rays(
    block: Block, tiles: Array, stride: int, starts: Array, poses: Array
) -> tuple[Array, Array, Array, Array]:
    """One in `stride` of the tiles' wet entries: flat index, sample, and the ray's two ends."""
    rows = block.start[1:] - block.start[:-1]
    every = np.where(rows < stride, 1, stride)
    most = (rows * (TILE // every + 1))[tiles].sum()
    entry, sample = np.empty(most, np.int64), np.empty(most, np.int64)
    start, end, at = np.empty((most, 3)), np.empty((most, 3)), 0
    for tile in tiles:
        for row in range(block.start[tile], block.start[tile + 1]):
            for s in range(4 * row % every[tile], TILE, every[tile]):
                if block.values[row, s] > 0:
                    entry[at], sample[at] = row * TILE + s, (block.first + tile) * TILE + s
                    for axis in range(3):
                        start[at, axis] = starts[sample[at], axis]
                        end[at, axis] = poses[block.pose[row], axis, 3]
                    at += 1
    return entry[:at], sample[:at], start[:at], end[:at]
