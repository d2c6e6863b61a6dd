"""How long to spray from each chosen piece: a least squares on the film, with lower bounds."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack

from spray_planner.arrays import Array
from spray_planner.coverage.candidates import Candidates, stretches

_SMOOTHNESS = 0.03  # of a piece's own weight, on the step in dwell to the next
_RIDGE = 1e-4  # overlapping strokes make the system nearly singular
_ROUNDS = 12  # of the active set; a few wrong bounds do not change the selection
_WRONG_BOUNDS = 200  # one in so many may stay
_AT_BOUND = 1.001
# A piece is idle under these shares of its least dwell, and of the usual one.
_IDLE_OF_LEAST, _IDLE_OF_USUAL = 0.5, 0.08
# Factors on the diagonal. A piece at its bound can only go up, so it is counted on for less.
_BOUND_DAMPING, _FREE_DAMPING = 1.5, 1.01


@dataclass(frozen=True, eq=False)
class Weights:
    """What a path costs, in units of the film's squared relative error."""

    goal: Array
    """The wanted film, scaled as the candidates' films are."""
    open_s: float
    """Of one second with the gun open."""
    stroke: float
    """Of one more stroke, with its link."""
    travel_m: float
    max_speed_m_s: float


@dataclass(frozen=True, eq=False)
class Selection:
    pieces: Array
    """The candidates' numbers of the chosen pieces, rising."""
    dwell_s: Array
    residual: Array
    """The goal less the film."""
    cost: float

    @property
    def strokes(self) -> list[tuple[int, int]]:
        """Half-open ranges of the candidates' pieces."""
        groups = np.split(self.pieces, np.flatnonzero(np.diff(self.pieces) > 1) + 1)
        return [(int(group[0]), int(group[-1]) + 1) for group in groups if len(group)]

    def flags(self, candidates: Candidates) -> Array:
        flags = np.zeros(len(candidates.usable), bool)
        flags[self.pieces] = True
        return flags


class DwellFit:
    """The least squares on some of the candidates' pieces, which are then struck out one by one."""

    def __init__(self, candidates: Candidates, weights: Weights, chosen: Array) -> None:
        self._weights, self._pieces = weights, np.flatnonzero(chosen)
        self._films = candidates.films[self._pieces]
        self._gram = (self._films @ self._films.T).toarray().astype(float)
        self._linear = self._films @ weights.goal - weights.open_s / 2
        self._travel_m = candidates.travel_m[self._pieces]
        self._least_s = self._travel_m / weights.max_speed_m_s
        self._kept = np.ones(len(self._pieces), bool)
        self._dwell_s = np.ones(len(self._pieces))

    def solve(self, bounded: bool = True) -> Selection:
        """The best dwells. Unless `bounded`, the gun may pass a piece in no time."""
        kept, weights = self._kept, self._weights
        least = self._least_s[kept] * bounded
        system, linear = self._system(), self._linear[kept]
        free = self._dwell_s[kept] > _AT_BOUND * least
        self._dwell_s[kept] = least + _nonnegative(system, linear - system @ least, free)
        dwell = self._dwell_s * kept
        residual = weights.goal - self._films.T @ dwell
        cost = (
            residual @ residual
            + weights.open_s * dwell.sum()
            + weights.travel_m * self._travel_m @ kept
        )
        return Selection(
            self._pieces[kept], dwell[kept], residual, cost + weights.stroke * len(self._runs())
        )

    def trim(self) -> None:
        """Strike out the idle ends of strokes, and idle middles that are worth a second stroke."""
        weights = self._weights
        busy = self._dwell_s > np.maximum(
            _IDLE_OF_LEAST * self._least_s, _IDLE_OF_USUAL * self._usual_s()
        )
        waste = self._least_s**2 * self._gram.diagonal() + weights.open_s * self._least_s
        waste += weights.travel_m * self._travel_m
        for run in self._runs():
            for start, end in stretches(~busy[run]):
                gap = run[start:end]
                if start == 0 or end == len(run) or waste[gap].sum() > weights.stroke:
                    self._kept[gap] = False

    def eliminate(self) -> None:
        """Strike out, cheapest first, the strokes whose work the others can do for less.

        The rise in cost follows from the inverse of the system, without solving again.
        """
        if not self._kept.any():
            return
        weights, place = self._weights, np.cumsum(self._kept) - 1
        system, dwell = self._system(), self._dwell_s[self._kept]
        slope = 2 * (system @ dwell - self._linear[self._kept])
        system[np.diag_indices_from(system)] *= np.where(
            slope > 1e-9, _BOUND_DAMPING, _FREE_DAMPING
        )
        inverse = lapack.dpotri(cho_factor(system, lower=True, check_finite=False)[0], lower=1)[0]
        inverse = np.tril(inverse) + np.tril(inverse, -1).T
        runs = self._runs()

        def rise(run: Array) -> float:
            at = slice(place[run[0]], place[run[-1]] + 1)
            error = dwell[at] @ np.linalg.solve(inverse[at, at], dwell[at]) - slope[at] @ dwell[at]
            return float(error - weights.stroke - weights.travel_m * self._travel_m[run].sum())

        rises = np.array([rise(run) for run in runs])
        for _ in range(3 * len(runs)):
            k = int(rises.argmin())
            if rises[k] >= 0:
                break
            known, rises[k] = rises[k], rise(runs[k])
            if rises[k] > max(known, rises.min()) + 1e-12 or rises[k] >= 0:
                continue
            at = slice(place[runs[k][0]], place[runs[k][-1]] + 1)
            share = np.linalg.solve(inverse[at, at], inverse[at]).T
            dwell = dwell - share @ dwell[at]
            inverse -= share @ inverse[at]
            self._kept[runs[k]], rises[k] = False, np.inf

    def _usual_s(self) -> float:
        dwell = self._dwell_s[self._kept]
        return float(dwell @ dwell / max(dwell.sum(), 1e-300))

    def _runs(self) -> list[Array]:
        kept = np.flatnonzero(self._kept)
        cuts = np.flatnonzero(np.diff(self._pieces[kept]) > 1) + 1
        return np.split(kept, cuts) if len(kept) else []

    def _system(self) -> Array:
        kept = np.flatnonzero(self._kept)
        system = self._gram[np.ix_(kept, kept)]
        own = system.diagonal().copy()
        k = np.flatnonzero(np.diff(self._pieces[kept]) == 1)
        bond = _SMOOTHNESS * (own[k] + own[k + 1]) / 2
        system[k, k + 1] -= bond
        system[k + 1, k] -= bond
        system[k, k] += bond
        system[k + 1, k + 1] += bond
        system[np.diag_indices_from(system)] += _RIDGE * (own + own.sum() / max(len(own), 1))
        return system


def _nonnegative(system: Array, linear: Array, free: Array) -> Array:
    """The x ≥ 0 that minimises x·system·x − 2 linear·x, by exchanging whole sets of bounds."""
    x = np.zeros(len(linear))
    for _ in range(_ROUNDS):
        x[:] = 0
        if free.any():
            factor = cho_factor(system[free][:, free].T, overwrite_a=True, check_finite=False)
            x[free] = cho_solve(factor, linear[free], check_finite=False)
        wrong = np.where(free, x < 0, system @ x < linear - 1e-12)
        if wrong.sum() <= len(x) // _WRONG_BOUNDS:
            break
        free = free ^ wrong
    return np.maximum(x, 0)
