"""The paper's matrix A, film growth per surface sample and nozzle pose, and its products.

A is kept in blocks of tiles, each tile with a dense row for every pose that reaches it.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from spray_planner.arrays import Array
from spray_planner.compiled import in_threads, kernel, one_blas_thread
from spray_planner.part.tiling import TILE
from spray_planner.progress import Progress


class Block(NamedTuple):
    """The rates on some consecutive tiles."""

    first: int
    """The number of the first tile."""
    start: Array
    """Each tile's first row, and the end of the last."""
    pose: Array
    """Each row's pose, rising within a tile."""
    values: Array
    """rows × TILE, µm/s."""


@dataclass(frozen=True, eq=False)
class Rates:
    """Film growth, µm/s, on M samples from K poses."""

    blocks: list[Block]
    pose_count: int
    shadowed: Array
    """M flags: the samples that the part hides from some of the spray aimed at them."""

    def film(self, dwell_s: Array) -> Array:
        """Aτ: the film, µm, after this long at each pose."""
        film = np.zeros(len(self.shadowed) + TILE)
        for block in self.blocks:
            add_film(block, np.ascontiguousarray(dwell_s, float), film)
        return film[:-TILE]

    def growth(self, weight: Array) -> Array:
        """Aᵀw: each pose's growth, summed over the samples with these weights."""
        growth, weight = np.zeros(self.pose_count), np.r_[weight, np.zeros(TILE)]
        for block in self.blocks:
            _add_growth(block, weight, growth)
        return growth

    def rows(self, samples: Array) -> Any:
        """The rows of A for these rising sample numbers, as a sparse matrix."""
        edges = np.searchsorted(samples, [block.first * TILE for block in self.blocks[1:]])
        parts = map(_rows, self.blocks, np.split(samples, edges))
        count, pose, value = (np.concatenate(part) for part in zip(*parts, strict=True))
        shape = (len(samples), self.pose_count)
        return sp.csr_matrix((value, pose, np.r_[0, np.cumsum(count)]), shape=shape)

    def gram(self, weight: Array, piece: Array, share: Array, progress: Progress) -> Any:
        """P = Bᵀ diag(w) B, sparse. B has a column for each piece: the sum of the columns of that
        piece's poses, each times its `share`. `piece` must not decrease from pose to pose."""
        size, root = int(piece[-1]) + 1, np.sqrt(np.r_[weight, np.zeros(TILE)])
        parts: list[tuple[Array, ...]] = []
        with one_blas_thread():
            for part in in_threads(lambda block: _gram(block, root, piece, share), self.blocks):
                progress.tick(len(parts) / len(self.blocks))
                parts.append(part)
        row, count, column, value = (np.concatenate(part) for part in zip(*parts, strict=True))
        stacked = sp.csr_matrix((value, column, np.r_[0, np.cumsum(count)]), (len(row), size))
        gather = sp.csr_matrix((np.ones(len(row)), (row, np.arange(len(row)))), (size, len(row)))
        half = gather @ stacked
        return (half + half.T).tocsc().T  # the conversion leaves each row's columns in order


@kernel
def add_film(block: Block, dwell: Array, film: Array) -> None:
    """Add one block's part of Aτ to `film`, which reaches to the end of the last tile."""
    values = block.values
    for tile in range(len(block.start) - 1):
        patch = film[(block.first + tile) * TILE :]
        for row in range(block.start[tile], block.start[tile + 1]):
            time = dwell[block.pose[row]]
            for s in range(TILE):
                patch[s] += time * values[row, s]


@kernel
def _add_growth(block: Block, weight: Array, growth: Array) -> None:
    values = block.values
    for tile in range(len(block.start) - 1):
        patch = weight[(block.first + tile) * TILE :]
        for row in range(block.start[tile], block.start[tile + 1]):
            total = 0.0
            for s in range(TILE):
                total += patch[s] * values[row, s]
            growth[block.pose[row]] += total


@kernel
def _rows(block: Block, samples: Array) -> tuple[Array, Array, Array]:
    most = 0
    for sample in samples:
        tile = sample // TILE - block.first
        most += block.start[tile + 1] - block.start[tile]
    count, pose, value = np.zeros(len(samples), np.int64), np.empty(most, np.int32), np.empty(most)
    at = 0
    for k in range(len(samples)):
        tile, s = samples[k] // TILE - block.first, samples[k] % TILE
        for row in range(block.start[tile], block.start[tile + 1]):
            if block.values[row, s] > 0:
                pose[at], value[at] = block.pose[row], block.values[row, s]
                count[k] += 1
                at += 1
    return count, pose[:at], value[:at]


@kernel
def _gram(
    block: Block, root_weight: Array, piece: Array, share: Array
) -> tuple[Array, Array, Array, Array]:
    """The block's part of P's lower triangle, diagonal halved: rows, their sizes, and entries."""
    values, place = block.values, np.zeros(piece[-1] + 1, np.int64)
    for pose in block.pose[: block.start[-1]]:
        place[piece[pose]] = 1
    pieces = np.flatnonzero(place)
    for k in range(len(pieces)):
        place[pieces[k]] = k
    total = np.zeros((len(pieces), len(pieces)))
    local, merged = np.empty(len(pieces), np.uint64), np.empty((len(pieces), TILE))
    for tile in range(len(block.start) - 1):
        root, used = root_weight[(block.first + tile) * TILE :], 0
        for row in range(block.start[tile], block.start[tile + 1]):
            pose = block.pose[row]
            if used == 0 or pieces[local[used - 1]] != piece[pose]:
                local[used], merged[used] = place[piece[pose]], 0.0
                used += 1
            line, part = merged[used - 1], share[pose]
            for s in range(TILE):
                line[s] += part * root[s] * values[row, s]
        if used:
            product = np.dot(merged[:used], merged[:used].T)
            for a in range(used):
                line = total[local[a]]
                for b in range(a + 1):
                    line[local[b]] += product[a, b]

    most = len(pieces) * (len(pieces) + 1) // 2
    count, column, value = np.zeros_like(pieces), np.empty(most, np.int32), np.empty(most)
    at = 0
    for a in range(len(pieces)):
        total[a, a] /= 2
        for b in range(a + 1):
            if total[a, b] > 0:
                column[at], value[at] = pieces[b], total[a, b]
                count[a] += 1
                at += 1
    return pieces, count, column[:at].copy(), value[:at].copy()
