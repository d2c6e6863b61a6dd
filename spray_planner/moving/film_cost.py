"""What a film costs: its variation in a disturbed booth, and how far it leaves its window."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.probes import Probes, disturbances
from spray_planner.deposition.specification import window_with_rule
from spray_planner.job.settings.disturbance import DisturbanceSettings
from spray_planner.job.settings.film import FilmSettings
from spray_planner.part.sampling import Surface

# Each probe meets one disturbance, at this share of its size: the nominal film counts too.
_DISTURBANCE_SHARE = 0.7
# Of the smooth maximum. A rule lets some area fall short, so more than the worst place counts.
_SHARPNESS, _RULE_SHARPNESS = 60.0, 15.0
_WINDOW_WEIGHT = 1000.0  # so a miss of 3% costs about as much as all of the variation
_WINDOW_MARGIN = 0.005  # the probes may miss the very worst place
_LINEAR_BEYOND = 0.02  # a greater miss costs in proportion, so that it does not drown all else
_WATCHED = 300  # probes each on the rim, on the thinnest and thickest places, and where clear
_FAINT = 0.02  # of the film asked for; it keeps the logarithms finite


@dataclass(frozen=True, eq=False)
class FilmGoal:
    """What the job asks of each of the surface's samples, in µm."""

    surface: Surface
    area_m2: Array
    low_um: Array
    high_um: Array
    mean_um: float | None
    """Of the normalised film. None where the thinnest place sets the coat."""
    film_um: Array
    """That of the path as it stands."""
    cases: Array
    sharpness: float

    @classmethod
    def of(
        cls,
        wanted: FilmSettings,
        thinnest: bool,
        disturbance: DisturbanceSettings,
        surface: Surface,
        film_um: Array,
        counted: Array,
        coatable: Array,
    ) -> "FilmGoal":
        """With `thinnest`, a film that has no target is no thicker than its floor needs."""
        low, high = window_with_rule(wanted, surface)
        area, low = surface.area_m2 * counted, low * coatable
        by_floor = not wanted.target_um and thinnest and low.any()
        mean_um = None if by_floor else float(np.average(film_um / surface.relative, weights=area))
        cases = _DISTURBANCE_SHARE * disturbances(disturbance.shift, disturbance.fan)
        sharpness = _RULE_SHARPNESS if wanted.rule else _SHARPNESS
        return cls(surface, area, low, high, mean_um, film_um, cases, sharpness)

    def probes(self, count: int, phase: float = 0.5) -> Probes:
        """Over the area, and with no weight wherever the window is likely to bind."""
        surface = self.surface
        even = Probes.spread(surface, self.area_m2, count, phase, self.film_um)
        floored, capped = np.flatnonzero(self.low_um), np.flatnonzero(np.isfinite(self.high_um))
        rim, clear = floored[surface.area_m2[floored] == 0], np.flatnonzero(surface.clear)
        watched = [
            floored[np.argsort(self.film_um[floored] / self.low_um[floored])[:_WATCHED]],
            capped[np.argsort(-self.film_um[capped] / self.high_um[capped])[:_WATCHED]],
            *(each[:: 1 + len(each) // (3 * _WATCHED)] for each in (rim, clear)),
        ]
        sample = np.unique(np.concatenate([even.sample, *watched]))
        weight = np.zeros(len(sample))
        weight[np.searchsorted(sample, even.sample)] = even.weight
        return Probes.at(surface, sample, weight)


class FilmSlopes(NamedTuple):
    """Each with its gradient by the film on the probes."""

    cost: float
    by_film: Array
    log_scale: float
    """Of the factor on all times that gives the coat asked for."""
    scale_by_film: Array


@dataclass(frozen=True, eq=False)
class _SoftMaximum:
    """A smooth stand-in for the logarithm of the worst ratio of the film to its bounds."""

    at: Array
    bound_um: Array
    sign: float
    sharpness: float
    offset: float = 0.0

    def ratios(self, film_um: Array) -> Array:
        return self.sign * np.log(_floored(film_um[self.at], self.bound_um) / self.bound_um)

    def __call__(self, film_um: Array) -> tuple[float, Array]:
        ratios, gradient = self.ratios(film_um), np.zeros(len(film_um))
        shares = np.exp(self.sharpness * (ratios - ratios.max()))
        film = film_um[self.at]
        gradient[self.at] = (
            self.sign * shares / shares.sum() * film / _floored(film, self.bound_um) ** 2
        )
        return ratios.max() + np.log(shares.sum()) / self.sharpness + self.offset, gradient


class FilmCost:
    """For the film on `probes`, each under its own disturbance. It ignores the film's scale.

    `nominal_um` and `disturbed_um` are the films where the round starts. Its variation costs
    about `variation_weight` there, or less if that is under `enough_cv`.
    """

    def __init__(
        self,
        goal: FilmGoal,
        probes: Probes,
        variation_weight: float,
        nominal_um: Array,
        disturbed_um: Array,
        enough_cv: float = 0.0,
    ) -> None:
        self._mean_um, self._weight = goal.mean_um, probes.weight
        self._level = 1 / goal.surface.relative[probes.sample]
        self._case = case_of(probes, goal)
        self._case_weight = np.bincount(self._case, self._weight) + 1e-300
        self._share = variation_weight / max(self._variation(disturbed_um)[0], enough_cv**2, 1e-6)
        self._bounds: list[_SoftMaximum] = []
        for bound_um, sign in ((goal.low_um, -1.0), (goal.high_um, 1.0)):
            bound_um = bound_um[probes.sample]
            if len(at := np.flatnonzero((bound_um > 0) & np.isfinite(bound_um))):
                rough = _SoftMaximum(at, bound_um[at], sign, goal.sharpness)
                # It is exact for the nominal film where the round starts.
                offset = rough.ratios(nominal_um).max() - rough(disturbed_um)[0]
                if sign < 0 and goal.mean_um is None:
                    offset -= min(rough.ratios(goal.film_um[probes.sample]).max(), 0)
                self._bounds.append(_SoftMaximum(at, bound_um[at], sign, goal.sharpness, offset))
        self._floor = self._bounds.pop(0) if goal.mean_um is None else None

    def __call__(self, film_um: Array) -> FilmSlopes:
        if self._floor:
            log_scale, scale_by_film = self._floor(film_um)
        else:
            row = self._weight * self._level
            mean_um = max(float(row @ film_um), 1e-9)
            log_scale, scale_by_film = np.log((self._mean_um or 0) / mean_um), -row / mean_um
        variation, gradient = self._variation(film_um)
        cost, by_film = self._share * variation, self._share * gradient
        for bound in self._bounds:
            worst, slope = bound(film_um)
            if (excess := worst + bound.sign * log_scale + _WINDOW_MARGIN) > 0:
                size = np.hypot(excess, _LINEAR_BEYOND)
                cost += _WINDOW_WEIGHT * _LINEAR_BEYOND * (size - _LINEAR_BEYOND)
                by_film += (
                    _WINDOW_WEIGHT
                    * _LINEAR_BEYOND
                    * excess
                    / size
                    * (slope + bound.sign * scale_by_film)
                )
        return FilmSlopes(cost, by_film, log_scale, scale_by_film)

    def _variation(self, film_um: Array) -> tuple[float, Array]:
        """cv², as the mean over the disturbances, and its gradient."""
        film, weight, case = film_um * self._level, self._weight, self._case
        mean = np.maximum(np.bincount(case, weight * film) / self._case_weight, 1e-9)[case]
        departure = film / mean - 1
        squares = np.bincount(case, weight * departure**2)
        slope = 2 * weight * (departure - (squares / self._case_weight)[case]) / mean
        return float(squares.sum()), slope * self._level


def case_of(probes: Probes, goal: FilmGoal) -> Array:
    """Which disturbance each probe meets. They take turns, so each is spread over the part."""
    return (
        np.cumsum(probes.weight > 0) + np.cumsum(probes.weight == 0) * (probes.weight == 0)
    ) % len(goal.cases)


def _floored(film_um: Array, bound_um: Array) -> Array:
    return np.hypot(film_um, _FAINT * bound_um)
