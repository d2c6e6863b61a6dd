"""The strokes chosen so far, and what another candidate in one of their places would cost."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from spray_planner.arrays import Array
from spray_planner.coverage.choice.candidates import Candidate
from spray_planner.coverage.choice.dwell import DwellProblem, Prices, worth_spraying
from spray_planner.coverage.structure.face import Face

_NEAR_SHARE = 0.15  # of a piece's paint that falls where a candidate's does, for it to make way


class Place(NamedTuple):
    """In a layout."""

    face: Face | None
    """None for a touch-up."""
    posture: int = 0
    number: int = 0


@dataclass(frozen=True, eq=False)
class Placed:
    candidate: Candidate
    on: Array
    """Flags of the pieces that are sprayed."""
    dwell_s: Array
    """On each of those."""
    surcharge: float = 1.0
    """The factor on the price of its strokes."""

    @cached_property
    def films(self) -> Any:
        return self.candidate.films[self.on]

    @cached_property
    def joined(self) -> Array:
        pieces = np.flatnonzero(self.on)
        stroke = self.candidate.stroke[pieces]
        return np.r_[(np.diff(pieces) == 1) & (np.diff(stroke) == 0), False][: len(pieces)]

    @property
    def strokes(self) -> float:
        return self.surcharge * float(np.count_nonzero(~self.joined))

    def timed(self, dwell_s: Array) -> "Placed":
        other = replace(self, dwell_s=dwell_s)
        vars(other).update(films=self.films, joined=self.joined)
        return other


class LayoutTrial(NamedTuple):
    cost: float
    placed: Placed | None
    near_s: Array
    """The dwell times of the neighbours, once they have made way."""


class StrokeLayout:
    """A candidate for each place in use. `goal` is the wanted film, scaled as theirs are."""

    def __init__(self, goal: Array, prices: Prices) -> None:
        self.goal, self.prices = goal, prices
        self.placed: dict[Place, Placed] = {}

    @property
    def residual(self) -> Array:
        """The goal less the film."""
        return self.goal - sum(each.dwell_s @ each.films for each in self.placed.values())

    @property
    def error(self) -> float:
        """The film's rms error, as a share of the goal."""
        return float(np.linalg.norm(self.residual))

    @property
    def rms(self) -> float:
        """The same in a booth."""
        return self.prices.rms(self.error**2)

    @property
    def cost(self) -> float:
        open_s = sum(each.candidate.price * each.dwell_s.sum() for each in self.placed.values())
        strokes = sum(each.strokes for each in self.placed.values())
        return self.prices.cost(self.error**2, open_s, strokes)

    def start(self, candidates: dict[Place, Candidate]) -> None:
        """Place them all, and keep of each what is worth spraying beside the others."""
        usual_m_s = self.prices.usual_m_s
        self.placed = {
            place: Placed(each, np.ones(len(each.travel_m), bool), each.travel_m / usual_m_s / 2)
            for place, each in candidates.items()
        }
        self.refit(may_idle=True)
        rms = self.rms
        for place, each in list(self.placed.items()):
            on = worth_spraying(each.candidate, each.dwell_s, self.prices, rms)
            self.placed[place] = Placed(each.candidate, on, each.dwell_s[on])
        self.refit()

    def refit(self, bands: tuple[Prices, ...] = (), may_idle: bool = False) -> None:
        """Fit all dwell times together, in the best of these bands or in the present one."""
        if not any(each.on.any() for each in self.placed.values()):
            return
        around = Neighbours(self, None, np.ones(len(self.goal), bool))
        on, fits = np.ones(len(around.dwell_s), bool), []
        for prices in bands or (self.prices,):
            dwell_s = around.dwell_s
            for _ in range(3):
                dwell_s = around.problem.solve(dwell_s, on, on & may_idle, prices, around.rms)
            fits.append((around.problem.value(dwell_s), prices, dwell_s))
        _, self.prices, dwell_s = min(fits, key=lambda fit: fit[0])
        around.accept(LayoutTrial(0.0, None, dwell_s))


class Neighbours:
    """The pieces that can make way for a candidate in one place; the rest of the layout is held."""

    def __init__(self, layout: StrokeLayout, place: Place | None, wetted: Array) -> None:
        """`wetted` flags the samples that the candidates for this place reach."""
        self._layout, self._place, self.rms = layout, place, layout.rms
        self._others = {key: each for key, each in layout.placed.items() if key != place}
        others = list(self._others.values())
        films = sp.vstack(
            [sp.csr_matrix((0, len(wetted))), *(each.films for each in others)], "csr"
        )
        self._all_s = np.concatenate([[], *(each.dwell_s for each in others)])
        near = films @ wetted >= _NEAR_SHARE * (films @ np.ones(len(wetted)))
        travel_m = np.concatenate([[], *(each.candidate.travel_m[each.on] for each in others)])
        joined = np.concatenate([[], *(each.joined for each in others)]) > 0
        price = np.repeat([e.candidate.price for e in others], [len(e.dwell_s) for e in others])
        self._near, self._films, self.dwell_s = near, films[near], self._all_s[near]
        self._transposed = self._films.T.tocsr()
        self._left = layout.goal - (self._all_s * ~near) @ films
        self._held = float(self._all_s @ (price * ~near)), sum(each.strokes for each in others)
        self.problem = DwellProblem(
            (self._films @ self._transposed).toarray(),
            self._films @ self._left,
            travel_m[near],
            (joined & np.roll(near, -1))[near],
            price[near],
        )

    def without(self) -> LayoutTrial:
        """With the place left empty."""
        on = np.ones(len(self.dwell_s), bool)
        dwell_s = self.problem.solve(self.dwell_s, on, ~on, self._layout.prices, self.rms)
        return LayoutTrial(self._cost(self.problem, dwell_s, 0), None, dwell_s)

    def trial(self, candidate: Candidate, surcharge: float = 1.0) -> LayoutTrial:
        """With as much of the candidate as is worth spraying."""
        prices, count, own = self._layout.prices, len(self.dwell_s), self.problem
        shared = (candidate.films @ self._transposed).toarray()
        problem = DwellProblem(
            np.block([[own.gram, shared.T], [shared, candidate.gram]]),
            np.r_[own.linear, candidate.films @ self._left],
            np.r_[own.travel_m, candidate.travel_m],
            np.r_[own.joined, np.diff(candidate.stroke, append=-1) == 0],
            np.r_[own.price, np.full(len(candidate.travel_m), candidate.price)],
        )
        on, new = np.ones(len(problem.linear), bool), np.arange(len(problem.linear)) >= count
        dwell_s = np.r_[self.dwell_s, candidate.travel_m / prices.usual_m_s / 2]
        dwell_s = problem.solve(dwell_s, on, new, prices, self.rms)
        on[new] = worth_spraying(candidate, dwell_s[new], prices, self.rms)
        if not on[new].any():
            return LayoutTrial(np.inf, None, self.dwell_s)
        dwell_s = problem.solve(dwell_s, on, ~on, prices, self.rms)
        placed = Placed(candidate, on[new], dwell_s[new & on], surcharge)
        return LayoutTrial(self._cost(problem, dwell_s, placed.strokes), placed, dwell_s[~new])

    def accept(self, trial: LayoutTrial) -> None:
        placed, dwell_s, first = self._layout.placed, self._all_s.copy(), 0
        dwell_s[self._near] = trial.near_s
        for key, each in self._others.items():
            placed[key] = each.timed(dwell_s[first : (first := first + len(each.dwell_s))])
        if self._place and trial.placed:
            placed[self._place] = trial.placed
        elif self._place:
            placed.pop(self._place, None)

    def _cost(self, problem: DwellProblem, dwell_s: Array, strokes: float) -> float:
        square_error = float(self._left @ self._left) + problem.value(dwell_s)
        held_s, held_strokes = self._held
        return self._layout.prices.cost(
            square_error, held_s + (problem.price * dwell_s).sum(), held_strokes + strokes
        )
