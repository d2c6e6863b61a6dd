"""The unknown: ν = dt/dw, the time per unit of path, as a quadratic B-spline on the pieces.

Time, film and the speed limits are linear in its coefficients, and acceleration is continuous.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.interpolate import BSpline

from spray_planner.arrays import Array, midpoints


@dataclass(frozen=True, eq=False)
class Slowness:
    """The basis for N pieces. It has N + 2 coefficients, of which piece i uses i, i+1 and i+2."""

    nodes: Array

    @property
    def size(self) -> int:
        return len(self.nodes) + 1

    @cached_property
    def knots(self) -> Array:
        return np.pad(self.nodes, 2, "edge")

    @cached_property
    def piece_times(self) -> Any:
        """The matrix from coefficients to the time on each piece."""
        return self.times(self.nodes)

    @cached_property
    def duration(self) -> Array:
        """The row from coefficients to the whole time."""
        return (self.knots[3:] - self.knots[:-3]) / 3

    def spline(self, coefficients: Array) -> BSpline:
        return BSpline(self.knots, coefficients, 2)

    def piece_at(self, w: Array) -> Array:
        return np.clip(np.searchsorted(self.nodes, w, "right") - 1, 0, len(self.nodes) - 2)

    def weights(self, w: Array, piece: Array) -> tuple[Array, Array]:
        """K×3 weights of each piece's coefficients in ν(w), and in dν/dw."""
        before, start, end, after = (self.knots[piece + k] for k in (1, 2, 3, 4))
        falling = (end - w) / ((end - start) * (end - before))
        rising = (w - start) / ((end - start) * (after - start))
        first, last = falling * (end - w), rising * (w - start)
        return (
            np.column_stack([first, 1 - first - last, last]),
            2 * np.column_stack([-falling, falling - rising, rising]),
        )

    def bend_weights(self, piece: Array) -> Array:
        """The same for d²ν/dw², which is constant on a piece."""
        start, end = self.nodes[piece], self.nodes[piece + 1]
        return (self.weights(end, piece)[1] - self.weights(start, piece)[1]) / (end - start)[
            :, None
        ]

    def times(self, edges: Array) -> Any:
        """The matrix from coefficients to the time between edges, which include the nodes."""
        middle = midpoints(edges)
        piece = self.piece_at(middle)
        start, centre, end = (self.weights(w, piece)[0] for w in (edges[:-1], middle, edges[1:]))
        simpson = (start + 4 * centre + end) * np.diff(edges)[:, None] / 6
        columns = (piece[:, None] + np.arange(3)).ravel()
        rows = 3 * np.arange(len(edges))
        return sp.csr_matrix((simpson.ravel(), columns, rows), shape=(len(middle), self.size))

    @cached_property
    def roughness(self) -> Any:
        """R such that xᵀRx approximates the mean of (dν/dw)² over the path."""
        return self.roughness_on(np.ones(len(self.nodes) - 1, bool))

    def roughness_on(self, pieces: Array) -> Any:
        """The same, with only the flagged pieces counted."""
        gap = (self.knots[3:-1] - self.knots[1:-3]) / 2
        change = sp.diags([-1.0, 1.0], [0, 1], shape=(self.size - 1, self.size))
        counted = np.r_[pieces, False] | np.r_[False, pieces]
        return (change.T @ sp.diags(counted / (gap * self.nodes[-1])) @ change).tocsr()
