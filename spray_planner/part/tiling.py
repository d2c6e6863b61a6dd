"""Put samples in an order in which each run of them is a compact patch: a tile."""

import numpy as np

from spray_planner.arrays import Array
from spray_planner.compiled import kernel

TILE = 64
"""The samples in a tile."""


@kernel
def tile_order(points: Array) -> Array:
    """The order of a k-d tree that splits only between tiles."""
    order, key = np.arange(len(points)), np.empty(len(points))
    pending = [(0, len(points))]
    while pending:
        start, end = pending.pop()
        tiles = (end - start + TILE - 1) // TILE
        if tiles < 2:
            continue
        widest, extent = 0, -1.0
        for axis in range(points.shape[1]):
            least, most = np.inf, -np.inf
            for i in range(start, end, 1 + (end - start) // 200):
                least, most = min(least, points[order[i], axis]), max(most, points[order[i], axis])
            if most - least > extent:
                widest, extent = axis, most - least
        for i in range(start, end):
            key[i] = points[order[i], widest]
        middle = start + tiles // 2 * TILE
        _select(key, order, start, end - 1, middle)
        pending.append((start, middle))
        pending.append((middle, end))
    return order


@kernel
def _select(key: Array, order: Array, low: int, high: int, rank: int) -> None:
    """Hoare's selection: put the keys below that of `rank` before it, and carry `order` along."""
    while low < high:
        pivot, i, j = key[(low + high) // 2], low, high
        while i <= j:
            while key[i] < pivot:
                i += 1
            while key[j] > pivot:
                j -= 1
            if i <= j:
                key[i], key[j] = key[j], key[i]
                order[i], order[j] = order[j], order[i]
                i, j = i + 1, j - 1
        if rank <= j:
            high = j
        elif rank >= i:
            low = i
        else:
            return
