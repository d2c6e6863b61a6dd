"""Symmetric matrices in band storage, for the solver's Newton steps.

A piece of path overlaps only the pieces near it, on its own pass and the next few. Numbered well,
the unknowns therefore couple within a band, and a banded Cholesky factor is small and fast.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dpbtrf, dpbtrs
from scipy.sparse.csgraph import reverse_cuthill_mckee

from spray_planner.arrays import Array
from spray_planner.capacity import MAX_BAND, require_within
from spray_planner.compiled import kernel


@dataclass(frozen=True, eq=False)
class Band:
    """A numbering of the unknowns. Entry (i, j) is stored at [min, max − min] of their places."""

    place: Array
    width: int

    @classmethod
    def narrow(cls, size: int) -> "Band":
        """For rows that couple only three consecutive unknowns."""
        return cls(np.arange(size), 2)

    @classmethod
    def around(cls, matrix: Any, xyz: Array | None = None) -> "Band":
        """For those rows, and the entries of a sparse symmetric matrix.

        Given where each unknown acts, a sweep across the part is tried too. On a wide raster its
        front is half as long as the diagonal one of Cuthill and McKee.
        """
        size = matrix.shape[0]
        neighbours = sp.diags([1.0] * 4, [-2, -1, 1, 2], shape=(size, size))
        pattern = sp.csr_matrix(abs(matrix) + neighbours)
        orders = [np.arange(size), reverse_cuthill_mckee(pattern, symmetric_mode=True)]
        if xyz is not None:
            axes = np.linalg.eigh(np.cov(xyz.T))[1]
            orders += [np.argsort(xyz @ axis, kind="stable") for axis in axes.T[1:]]
        places = [np.argsort(order) for order in orders]
        widths = [_width(pattern.indptr, pattern.indices, place) for place in places]
        band = cls(places[int(np.argmin(widths))], min(widths))
        require_within(
            size * band.width,
            MAX_BAND,
            "couplings between overlapping pieces of path",
            "Lower segments, or split the job.",
        )
        return band

    def zeros(self) -> Array:
        return np.zeros((len(self.place), self.width + 1))

    def add_matrix(self, stored: Array, matrix: Any, weight: float) -> None:
        """Add a multiple of a symmetric CSR matrix."""
        _add_matrix(stored, self.place, matrix.indptr, matrix.indices, matrix.data, weight)

    def add_short_rows(self, stored: Array, first: Array, rows: Array, weight: Array) -> None:
        """Add Jᵀ diag(weight) J, where J's rows have three entries from the column `first` on."""
        _add_short_rows(stored, self.place, first, rows, weight)

    def renumbered(self, rows: Any) -> Any:
        """CSR rows with their columns in the band's order, as `add_long_rows` takes them."""
        rows = sp.csr_matrix((rows.data.copy(), self.place[rows.indices], rows.indptr), rows.shape)
        rows.sort_indices()
        return rows

    def add_long_rows(self, stored: Array, renumbered: Any, weight: Array) -> None:
        """Add Jᵀ diag(weight) J for any sparse J whose rows fit in the band."""
        _add_long_rows(stored, renumbered.indptr, renumbered.indices, renumbered.data, weight)

    def factor(self, stored: Array) -> Array | None:
        """The Cholesky factor, in place; None if the matrix is not positive definite."""
        factor, failed = dpbtrf(stored.T, lower=1, overwrite_ab=1)
        return None if failed else factor

    def solve(self, factor: Array, right: Array) -> Array:
        """The solution for a right side, or for each of its columns."""
        placed = np.empty_like(right, order="F")
        placed[self.place] = right
        return dpbtrs(factor, placed, lower=1, overwrite_b=1)[0][self.place]


@kernel
def _width(start: Array, column: Array, place: Array) -> int:
    width = 0
    for row in range(len(place)):
        for at in range(start[row], start[row + 1]):
            width = max(width, place[row] - place[column[at]])
    return width


@kernel
def _add_matrix(
    stored: Array, place: Array, start: Array, column: Array, value: Array, weight: float
) -> None:
    for row in range(len(place)):
        for at in range(start[row], start[row + 1]):
            offset = place[column[at]] - place[row]
            if 0 <= offset < stored.shape[1]:
                stored[place[row], offset] += weight * value[at]


@kernel
def _add_short_rows(stored: Array, place: Array, first: Array, rows: Array, weight: Array) -> None:
    near = np.zeros((len(place), 3))
    for row in range(len(first)):
        for a in range(3):
            for b in range(a, 3):
                near[first[row] + a, b - a] += weight[row] * rows[row, a] * rows[row, b]
    for i in range(len(place)):
        for j in range(i, min(i + 3, len(place))):
            stored[min(place[i], place[j]), abs(place[i] - place[j])] += near[i, j - i]


@kernel
def _add_long_rows(stored: Array, start: Array, column: Array, value: Array, weight: Array) -> None:
    for row in range(len(weight)):
        for a in range(start[row], start[row + 1]):
            line, factor = stored[column[a]], weight[row] * value[a]
            for b in range(a, start[row + 1]):
                offset = np.uint64(column[b] - column[a])
                if offset < stored.shape[1]:
                    line[offset] += factor * value[b]
