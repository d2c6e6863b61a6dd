"""The Newton system of one interior-point step, and its solution by a banded factorisation.

    ⎡ H   border ⎤ ⎡ step        ⎤   ⎡ right ⎤
    ⎣ borderᵀ  corner ⎦ ⎣ multipliers ⎦ = ⎣ edge  ⎦

H is the sum of the limits' three diagonals, a multiple of the variation's Hessian, and the window's
rows. With a window, the step has one more entry at its end: the change in the window's miss.
"""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array
from spray_planner.timing.solver.band import Band
from spray_planner.timing.solver.program import TimingProgram


@dataclass(frozen=True, eq=False)
class NewtonMatrix:
    """What changes from one step to the next."""

    diagonals: Array
    """Entry (i, i + k) of H from the limits and the roughness, at [i, k]."""
    variation_weight: float
    window_stiffness: Array
    """For each of the window's rows, and last for the row that keeps the miss positive."""
    border: Array
    """A column for each dense demand."""
    corner: Array
    """The diagonal beside them: zero for an equality, else negative."""


class BandedNewton:
    """Exact, and quick where the band is narrow. The miss joins the border."""

    def __init__(self, program: TimingProgram, band: Band) -> None:
        self._band, self._window = band, program.window
        variation = program.variation
        self._variation = band.stored(variation.matrix) if variation else band.zeros()
        if program.window is not None:
            self._renumbered = band.renumbered(program.window[0])

    def factor(self, matrix: NewtonMatrix) -> bool:
        band, stiffness = self._band, matrix.window_stiffness
        stored = matrix.variation_weight * self._variation
        band.add_diagonals(stored, matrix.diagonals)
        self._columns, corner = matrix.border, matrix.corner
        if self._window is not None:
            band.add_long_rows(stored, self._renumbered, stiffness[:-1])
            self._columns = np.column_stack([matrix.border, -(stiffness[:-1] @ self._window[0])])
            corner = np.append(corner, stiffness.sum())
        if (factor := band.factor(stored)) is None:
            return False
        self._factor = factor
        self._solved = band.solve(factor, self._columns) if len(corner) else self._columns
        self._schur = np.diag(corner) - self._columns.T @ self._solved
        return bool(np.isfinite(self._schur).all())

    def solve(self, right: Array, edge: Array, loss: float) -> tuple[Array, Array]:
        """The step and the multipliers. `loss` is how much objective an inexact step may forgo."""
        size = len(self._band.place)
        dx = self._band.solve(self._factor, right[:size])
        extra = _solve_scaled(self._schur, np.append(edge, right[size:]) - dx @ self._columns)
        return np.append(dx - self._solved @ extra, extra[len(edge) :]), extra[: len(edge)]


def _solve_scaled(matrix: Array, right: Array) -> Array:
    """Solve a small system whose rows differ hugely in size, and may be dependent."""
    if len(right) < 2:
        return right / matrix.ravel()
    scale = 1 / np.sqrt(np.abs(matrix.diagonal()) + 1e-300)
    return scale * np.linalg.lstsq(matrix * np.outer(scale, scale), scale * right, rcond=1e-15)[0]
