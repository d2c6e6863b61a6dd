"""Group equal keys. A mesh's keys repeat in runs, where a hash table is quicker than a sort."""

import numpy as np

from spray_planner.arrays import Array
from spray_planner.compiled import kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing spreads a grid's regular keys


def grouped(keys: Array) -> tuple[Array, Array]:
    """The distinct integer keys, rising, and each key's place among them: `np.unique`'s answer."""
    bits = max(int(1.3 * len(keys)), 1).bit_length()
    distinct, number = _numbered(np.ascontiguousarray(keys, np.int64), bits)
    order, rank = np.argsort(distinct), np.empty(len(distinct), np.int32)
    rank[order] = np.arange(len(order))
    return distinct[order], rank[number]


@kernel
def _numbered(keys: Array, bits: int) -> tuple[Array, Array]:
    """The distinct keys as they first come, and each key's place among them."""
    table, mask, count = np.zeros(1 << bits, np.int32), (1 << bits) - 1, 0
    distinct, number = np.empty_like(keys), np.empty(len(keys), np.int32)
    for i, key in enumerate(keys):
        if i and key == keys[i - 1]:
            number[i] = number[i - 1]
            continue
        slot = np.int64((np.uint64(key) * _GOLDEN) >> np.uint64(64 - bits))
        while table[slot] and distinct[table[slot] - 1] != key:
            slot = (slot + 1) & mask
        if not table[slot]:
            distinct[count] = key
            count += 1
            table[slot] = count
        number[i] = table[slot] - 1
    return distinct[:count], number
