"""The Newton system by preconditioned conjugate gradients, for paths that no narrow band holds.

A path that wraps round a part couples pieces that lie far apart in any numbering. Yet what makes
the system ill-conditioned lies along the path: the limits, and each pass's overlap with itself.
The preconditioner holds those in a narrow band, with the dense demands and the window's stiffest
rows as its border. The iterations are left only the overlap between passes.

An inexact step still holds every row. It is the exact step for a slightly different gradient,
which the next step makes up for.
"""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import cho_solve
from scipy.linalg.blas import dsbmv
from scipy.linalg.lapack import dpotrf, dtbtrs

from spray_planner.arrays import Array
from spray_planner.timing.solver.band import Band
from spray_planner.timing.solver.newton import NewtonMatrix
from spray_planner.timing.solver.program import TimingProgram
from spray_planner.timing.solver.variation import OWN_PASS, taper

_MOST_ITERATIONS = 200
_LOOK_BACK = 3  # iterations, whose gain stands for what is still to be gained
_MOST_STIFF_ROWS = 800
_STIFF = 3.0  # times the band's own stiffness along the row


class ConjugateGradients:
    """Its memory and its work in each iteration are in proportion to P and the window's rows."""

    def __init__(self, program: TimingProgram) -> None:
        self._size, self._variation = len(program.cost), program.variation
        self._window = None
        if program.window is not None:
            rows = program.window[0]
            self._window = sp.hstack([rows, -np.ones((rows.shape[0], 1))], format="csr")
            self._window.sort_indices()
        self._band = band = Band.along_path(self._size + (self._window is not None), OWN_PASS + 2)
        self._own_pass = band.stored(self._variation.own_pass) if self._variation else band.zeros()

    def factor(self, matrix: NewtonMatrix) -> bool:
        band, self._weight = self._band, matrix.variation_weight
        self._stand_in = self._weight * self._own_pass
        exact = band.zeros()
        exact[: self._size, :3] = matrix.diagonals
        columns, corner = matrix.border, matrix.corner
        if self._window is not None:
            exact[-1, 0] = matrix.window_stiffness[-1]
            stiffness = matrix.window_stiffness[:-1]
            stiff = self._stiffest(stiffness, exact + self._stand_in)
            self._soft = stiffness.copy()
            self._soft[stiff] = 0
            self._stand_in += self._window_band(self._soft)
            columns = np.hstack(
                [np.pad(columns, ((0, 1), (0, 0))), self._window[stiff].toarray().T]
            )
            corner = np.append(corner, -1 / stiffness[stiff])
        if (factor := band.factor(exact + self._stand_in)) is None:
            return False
        self._factor = factor
        self._last: tuple[Array, Array, Array] | None = None
        self._border = dtbtrs(factor, columns, uplo="L")[0] if len(corner) else columns
        schur = self._border.T @ self._border - np.diag(corner)
        if not np.isfinite(schur).all():
            return False
        self._schur, failed = dpotrf(schur + 1e-13 * np.diag(schur.diagonal()), lower=1)
        return not failed

    def solve(self, right: Array, edge: Array, loss: float) -> tuple[Array, Array]:
        """The step and the multipliers. `loss` is how much objective an inexact step may forgo."""
        size, count = len(right), len(edge)
        edge = np.pad(edge, (0, len(self._schur) - count))
        # The corrector starts from the predictor's answer.
        before, unexplained, met = self._last or (0.0, 0.0, 0.0)
        onto_border = self._precondition(np.zeros(size), edge - met)
        answer = before + onto_border
        residual = right + unexplained - self._left_out(onto_border[:size])
        direction, image, last, gains = 0.0 * answer, np.zeros(size), np.inf, []
        for _ in range(_MOST_ITERATIONS):
            guess = self._precondition(residual, 0 * edge)
            promise = float(residual @ guess[:size])
            if not promise > 1e-6 * loss:
                break
            # `image` is the preconditioner times the direction, which needs no product.
            direction = guess + promise / last * direction
            image, last = residual + promise / last * image, promise
            product = image + self._left_out(direction[:size])
            if not (curvature := float(direction[:size] @ product)) > 0:
                break
            answer = answer + promise / curvature * direction
            residual = residual - promise / curvature * product
            gains.append(promise**2 / curvature / 2)
            if len(gains) >= _LOOK_BACK and sum(gains[-_LOOK_BACK:]) < loss:
                break
        self._last = answer, residual - right, edge
        return answer[:size], answer[size : size + count]

    def _precondition(self, right: Array, edge: Array) -> Array:
        """The step and then the multipliers, were the band and the border the whole system."""
        half, multipliers = dtbtrs(self._factor, right, uplo="L")[0], edge
        if len(edge):
            known = half @ self._border - edge
            multipliers = cho_solve((self._schur, True), known, check_finite=False)
            half -= self._border @ multipliers
        return np.concatenate([dtbtrs(self._factor, half, uplo="L", trans="T")[0], multipliers])

    def _left_out(self, step: Array) -> Array:
        """The system less the preconditioner, times a step."""
        product = dsbmv(self._band.width, -1.0, self._stand_in.T, step, lower=1)
        if self._variation is not None:
            product[: self._size] += self._weight * self._variation.product(step[: self._size])
        if self._window is not None:
            product += (self._soft * (self._window @ step)) @ self._window
        return product

    def _stiffest(self, stiffness: Array, stored: Array) -> Array:
        """The window's rows that are much stiffer than the band."""
        assert self._window is not None
        factor = self._band.factor(stored + self._window_band(stiffness) / len(stiffness))
        pivots = stored[:, 0] if factor is None else factor[0] ** 2
        leverage = stiffness * (self._window.power(2) @ (1 / pivots))
        order = np.argsort(-leverage)[:_MOST_STIFF_ROWS]
        return order[leverage[order] > _STIFF]

    def _window_band(self, stiffness: Array) -> Array:
        """What the window's rows add within each pass, and to the miss alone."""
        stored = self._band.zeros()
        self._band.add_long_rows(stored, self._window, stiffness)
        return stored * taper(np.arange(self._band.width + 1))
