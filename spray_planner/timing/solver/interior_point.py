"""A primal-dual interior-point method for the timing programs.

It is Mehrotra's method with one change: the acceleration rows are linearised again at every step.
Their tangents are stricter than they are, so every iterate holds the limits, and the rounds of a
sequence of QPs fold into the iterations of one. A general QP solver takes several times as long.
Only the jerk rows may be left by a little between two steps.
"""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array
from spray_planner.compiled import kernel
from spray_planner.progress import Progress
from spray_planner.timing.solver.conjugate_gradients import ConjugateGradients
from spray_planner.timing.solver.newton import BandedNewton, NewtonMatrix
from spray_planner.timing.solver.program import Solution, TimingProgram
from spray_planner.timing.solver.rows import (
    Rows,
    add_curvature,
    add_normal_matrix,
    linearise,
    subtract_product,
    subtract_transposed,
)

_MOST_ITERATIONS = 150
_MISS_WEIGHT = 300.0  # in objectives
_LEAST_VARIATION = 1e-6  # a cv of 0.001: below it nothing is gained
_RESIDUAL = 1e-6
_LOCAL_RESIDUAL = 3e-4  # of the mean film, which steps of uneven length never quite meet
_TO_BOUNDARY = 0.99
_BOLDER, _KEPT, _MOST_CUTS = 2.5, 0.05, 12
_INEXACT = 0.02  # of the gap: the objective that an iterative Newton step may forgo


def solve(
    program: TimingProgram,
    start: Array,
    progress: Progress,
    tolerance: float = 3e-4,
    gap: float = 0.3,
) -> Solution:
    """The optimum, to `tolerance` of the objective. `start` is slowed until it holds the rows;
    `gap` is a guess at the share of the objective that is still to be gained from there."""
    rows, inside = program.rows, program.inside
    start = slowed_to_fit(rows, start) if inside is None else _drawn_in(rows, start, inside)
    state = _State(program, start, gap)
    for iteration in range(_MOST_ITERATIONS):
        progress.tick()
        if state.is_diverging() or not state.factor():
            break
        affine = state.direction(-state.slack * state.dual)
        if state.is_optimal(affine, tolerance):
            return Solution(state.x, state.miss, True, True, iteration)
        if not state.advance(state.direction(*state.corrections(affine, tolerance))):
            break
    return Solution(state.x, state.miss, state.is_feasible(), False, iteration)


def slowed_to_fit(rows: Rows, x: Array, margin: float = 1.02) -> Array:
    """A multiple of x that holds every row with this factor to spare."""
    for _ in range(400):
        if rows.slack(x / margin).min() > 0:
            return x
        x = x * 1.1
    raise ArithmeticError("the starting profile changes too abruptly to be slowed into its limits")


def _drawn_in(rows: Rows, x: Array, inside: Array) -> Array:
    """A point on the way from x to `inside` that holds every row, and is off those it was on."""
    for share in (1.0, 0.8, 0.5, 0.25):
        tried = [inside + each * share * (x - inside) for each in (1.0, 0.9)]
        if all(rows.slack(each).min() > 0 for each in tried):
            return tried[1]
    return inside


@dataclass
class _Step:
    x: Array
    miss: float
    slack: Array
    dual: Array
    equal_dual: Array


class _State:
    """The iterate. `slack` and `dual` hold the short rows, the window's, then the dense ones.

    The first two kinds always hold, and are folded into the Newton matrix. The dense ones and the
    equality border it.
    """

    def __init__(self, program: TimingProgram, x: Array, gap: float) -> None:
        self.program, self.x, self.miss = program, x, 0.0
        self.local = program.band is None and program.window is None
        self.capped = program.variation_cap is not None
        short, window = len(program.rows.first), 0
        if program.window is not None:
            matrix, right = program.window
            self.miss = float(np.max(matrix @ x - right, initial=0)) + 0.1 * gap
            window = len(right) + 1  # the last keeps the miss positive
        dense = len(program.at_most) + self.capped
        self.short, self.window = slice(0, short), slice(short, short + window)
        self.dense = slice(short + window, None)
        self.slack = np.ones(short + window + dense)
        self.equal_dual = np.zeros(int(program.equal is not None))
        self.owed = np.zeros(len(program.rows.quartic))
        """What each quartic row's slack is counted as more than it is. Its tangent may be too lax,
        and to cut the step short for that would jam the method. The next step makes it good."""
        self.miss_weight, self.jacobian = 0.0, np.empty((short, 3))
        self.newton = (
            BandedNewton(program, program.band) if program.band else ConjugateGradients(program)
        )
        self.roughness = np.zeros((len(x), 3))
        if program.roughness is not None:
            for k in range(2):
                self.roughness[: len(x) - k, k] = 2 * program.roughness.diagonal(k)
        self._evaluate()

        self.slack[self.dense] = np.maximum(self.dense_residual, 0.1 * gap)
        self.dual = gap * self.objective / len(self.slack) / self.slack
        self.dual[self.dense] = np.maximum(self.dual[self.dense], 0.1 * self.objective)
        if window:
            self.miss_weight = _MISS_WEIGHT * self.objective
            self.dual[self.window] = np.maximum(self.dual[self.window], self.miss_weight / window)
            self.dual[self.short] *= 1 + 0.1 * _MISS_WEIGHT * self.miss / gap
        self._evaluate()

    def _evaluate(self) -> None:
        """The objective, the rows and their gradients at x."""
        program, x = self.program, self.x
        linearise(program.rows, x, self.slack, self.jacobian)
        if program.window is not None:
            residual = np.r_[program.window[1] - program.window[0] @ x, 0] + self.miss
            self.slack[self.window] = np.maximum(residual, 1e-14)
        self.objective, self.gradient, self.weight = float(program.cost @ x), program.cost, 1.0
        if program.roughness is not None:
            self.gradient = self.gradient + 2 * (program.roughness @ x)
        columns = [a for a, _ in program.at_most]
        residual = [b - a @ x for a, b in program.at_most]
        if program.variation is not None:
            value, slope = program.variation.at(x)
            if program.variation_cap is not None:
                columns.append(slope / program.variation_cap)
                residual.append(1 - value / program.variation_cap)
            else:
                # V times the gradient of log V + costs, which keeps the problem a QP.
                self.objective = self.weight = max(value, 0) + _LEAST_VARIATION
                self.gradient = slope + self.weight * self.gradient
        self.dense_residual = np.array(residual)
        self.equal_residual = np.zeros(0)
        if program.equal is not None:
            columns.append(program.equal[0])
            self.equal_residual = np.array([program.equal[1] - program.equal[0] @ x])
        self.border = np.reshape(columns, (len(columns), len(x))).T

    def factor(self) -> bool:
        """Factor the Newton system at x."""
        program, stiffness = self.program, self.dual / self.slack
        diagonals = self.weight * self.roughness
        add_normal_matrix(diagonals, program.rows.first, self.jacobian, stiffness)
        if len(program.rows.quartic):
            add_curvature(diagonals, program.rows, self.x, self.dual)
        weight = self.dual[-1] / program.variation_cap if program.variation_cap else 1.0
        corner = np.append(-1 / stiffness[self.dense], 0 * self.equal_dual)
        self.gap, self.stiffness = float(self.slack @ self.dual), stiffness
        return self.newton.factor(
            NewtonMatrix(diagonals, 2 * weight, stiffness[self.window], self.border, corner)
        )

    def direction(self, change: Array, curvature: float = 0.0) -> _Step:
        """The Newton step that changes each slack × dual by `change`. `curvature` is the slack
        that the step is expected to lose to the curve of the variation's cap."""
        program, dense = self.program, self.dense
        relative = change / self.slack
        force, quartic = self.dual + relative, program.rows.quartic
        force[quartic] += self.stiffness[quartic] * self.owed
        right = -self.gradient - self.border @ np.append(self.dual[dense], self.equal_dual)
        subtract_transposed(right, program.rows.first, self.jacobian, force)
        residual = self.dense_residual - self.slack[dense] - change[dense] / self.dual[dense]
        if self.capped:
            residual[-1] -= curvature
        if program.window is not None:
            on_film = force[self.window][:-1] @ program.window[0]
            right = np.append(right - on_film, force[self.window].sum() - self.miss_weight)
        edge = np.append(residual, self.equal_residual)
        step, extra = self.newton.solve(right, edge, _INEXACT * self.gap)

        dx, slack, miss = step[: len(self.x)], np.zeros_like(self.slack), 0.0
        subtract_product(slack, program.rows.first, self.jacobian, dx)
        slack[quartic] -= self.owed
        if program.window is not None:
            miss = float(step[-1])
            slack[self.window] = miss - np.append(program.window[0] @ dx, 0)
        slack[dense] = (change[dense] - self.slack[dense] * extra[: len(residual)]) / self.dual[
            dense
        ]
        relative -= self.stiffness * slack
        return _Step(dx, miss, slack, relative, extra[len(residual) :])

    def is_diverging(self) -> bool:
        """Where no solution exists, the duals grow without end."""
        return not self.slack @ self.dual < 1e7 * (self.objective + self.miss_weight)

    def is_feasible(self) -> bool:
        shortfall = -self.dense_residual
        if self.capped:
            shortfall[-1] -= 1e-4
        unequal = np.abs(self.equal_residual) - self.local * _LOCAL_RESIDUAL
        return bool(np.max(np.r_[shortfall, unequal], initial=0) < _RESIDUAL)

    def is_optimal(self, affine: _Step, tolerance: float) -> bool:
        """Whether the demands hold, and neither the gap nor a full step promises much."""
        goal = tolerance * (self.objective + self.miss_weight * self.miss)
        promised = abs(self.gradient @ affine.x + self.miss_weight * affine.miss)
        owed = self.owed @ self.dual[self.program.rows.quartic]
        return bool(max(self.slack @ self.dual, promised, owed) < goal) and self.is_feasible()

    def corrections(self, affine: _Step, tolerance: float) -> tuple[Array, float]:
        """The arguments of `direction` that centre the affine step and allow for its curve."""
        primal, dual = _reach(self.slack, affine.slack, 1.0), _reach(self.dual, affine.dual, 1.0)
        gap = float(self.slack @ self.dual)
        after = float((self.slack + primal * affine.slack) @ (self.dual + dual * affine.dual))
        # A gap that closes before the linearisations have settled would jam the steps.
        aim = max(gap * max((after / gap) ** 2, 0.03), 0.2 * tolerance * self.objective)
        curve = affine.slack * affine.dual * min(1.0, 4 * min(primal, dual))
        curvature = 0.0
        if self.program.variation is not None and self.program.variation_cap is not None:
            bend = affine.x @ self.program.variation.product(affine.x)
            curvature = primal**2 * bend / self.program.variation_cap
        return aim / len(self.slack) - self.slack * self.dual - curve, curvature

    def _locally(self, step: _Step, primal: float) -> tuple[Array, float] | None:
        """A longer step that is cut short only beside the rows that block it, and its length.

        On a long path some few rows always block, and would hold back all the rest.
        """
        from scipy.ndimage import minimum_filter1d, uniform_filter1d  # few plans need it

        rows, old = self.program.rows, self.slack[self.short]
        dense = _reach(self.slack[self.dense], step.slack[self.dense], 2.0)
        longer = min(1.0, _TO_BOUNDARY * dense, _BOLDER * primal + 0.2)
        share, slack = np.full(len(self.x), longer), np.empty(len(old))
        for _ in range(_MOST_CUTS if longer > 1.2 * primal else 0):
            x = self.x + share * step.x
            linearise(rows, x, slack, self.jacobian)
            slack[rows.quartic] += self.owed
            if not len(blocked := rows.first[slack < _KEPT * old]):
                return x, longer
            cut = np.ones(len(x))
            cut[blocked + 1] = 0.5
            share *= uniform_filter1d(minimum_filter1d(cut, 7), 5)
        return None

    def advance(self, step: _Step) -> bool:
        """Go as far along the step as keeps every slack and dual positive."""
        primal = min(1.0, _TO_BOUNDARY * _reach(self.slack, step.slack, 2.0))
        dual = min(1.0, _TO_BOUNDARY * _reach(self.dual, step.dual, 2.0))
        x = self.x + primal * step.x
        if self.local and (longer := self._locally(step, primal)):
            x, primal = longer
            dense = _reach(self.dual[self.dense], step.dual[self.dense], 2.0)
            dual = max(dual, min(primal, _TO_BOUNDARY * dense))
            step.dual[self.short] = np.maximum(step.dual, (_KEPT - 1) * self.dual / dual)[
                self.short
            ]
        if not (max(primal, dual) > 1e-8 and np.isfinite(step.dual).all() and x.min() > 0):
            return False
        self.x, self.miss = x, self.miss + primal * step.miss
        before = self.slack[self.program.rows.quartic]
        self.slack += primal * step.slack
        self.dual += dual * step.dual
        self.equal_dual += dual * step.equal_dual
        quartic = self.program.rows.quartic
        least = np.maximum(self.slack[quartic] / 2, _KEPT * before / 10)
        self._evaluate()
        self.owed = np.maximum(least - self.slack[quartic], 0)
        self.slack[quartic] += self.owed
        np.maximum(self.slack, 1e-30, out=self.slack)
        return True


@kernel
def _reach(value: Array, change: Array, most: float) -> float:
    """How much of the change, up to `most`, leaves every value positive."""
    for k in range(len(value)):
        if value[k] + most * change[k] < 0:
            most = -value[k] / change[k]
    return most
