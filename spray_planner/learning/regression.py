"""The linear Gaussian model of the logarithm of a reading over its prediction.

It is a sum of independent terms: the gain, the other departures, a smooth correction at each of
two lengths, a level for each part, and the gauge's noise. Each term's size is the one that makes
the readings most likely, so a term that they do not call for shrinks away.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from spray_planner.arrays import Array
from spray_planner.deposition.correction import Correction, correlation
from spray_planner.learning import priors
from spray_planner.learning.priors import Prior, Sensitivity


class Scales(NamedTuple):
    """Each term's standard deviation. Those of the departures are shares of their priors'."""

    gain: float = 1.0
    others: float = 1.0
    short: float = priors.CORRECTION
    long: float = priors.CORRECTION
    part: float = priors.PART_TO_PART
    noise: float = priors.GAUGE_NOISE

    def departures(self, prior: Prior) -> Array:
        """Their covariance."""
        deviation = prior.deviation * self.others
        deviation[0] = priors.DEVIATION[0] * self.gain
        return np.asarray(np.diag(deviation**2) + (0 if prior.known is None else prior.known))

    def covariance(self, prior: Prior, rows: Sensitivity, columns: Sensitivity) -> Array:
        """Of the true film's logarithm, between two sets of places."""
        total = rows.slopes @ self.departures(prior) @ columns.slopes.T
        for size, length_m in zip((self.short, self.long), prior.lengths_m, strict=True):
            total += size**2 * _correlation(rows, columns, length_m)
        return np.asarray(total)

    def variance(self, prior: Prior, places: Sensitivity) -> Array:
        """The diagonal of `covariance`."""
        physical = np.einsum("ij,jk,ik->i", places.slopes, self.departures(prior), places.slopes)
        return np.asarray(physical + self.short**2 + self.long**2)

    def cautious(self, prior: Prior) -> "Scales":
        """For stating errors: a departure that this part does not show is not known to be small."""
        least = Scales(prior.least_scale, prior.least_scale, part=0, noise=0)
        return Scales(*np.maximum(self, least).tolist())


_SCALE_SPREAD = np.array([1.5, 1.5, 1.0, 1.0, 0.5, 0.5])  # of each scale's logarithm
_SCALE_RANGE = 4.0


@dataclass(frozen=True, eq=False)
class Observations:
    """A row for each gauged place of each part."""

    places: Sensitivity
    value: Array
    """The logarithm of the reading over the job's own prediction, as the slopes extend that."""
    repeats: Array
    part: Array
    site: Array
    """The same for rows that are one place on several parts."""

    def take(self, rows: Array) -> "Observations":
        arrays = self.value, self.repeats, self.part, self.site
        return Observations(self.places.take(rows), *(each[rows] for each in arrays))


@dataclass(frozen=True, eq=False)
class Regression:
    prior: Prior
    seen: Observations
    scales: Scales

    @classmethod
    def likeliest(cls, prior: Prior, seen: Observations) -> "Regression":
        model = cls(prior, seen, Scales(noise=prior.gauge_noise))
        usual = np.log(model.scales)
        fixed, terms = model._terms

        def cost(log_scale: Array) -> tuple[float, Array]:
            variance, excess = np.exp(2 * log_scale), (log_scale - usual) / _SCALE_SPREAD
            misfit, inverse = _misfit(fixed + np.tensordot(variance, terms, 1), seen.value)
            weight = inverse @ seen.value
            slope = variance * np.tensordot(terms, inverse - np.outer(weight, weight), 2)
            return misfit + excess @ excess / 2, slope + excess / _SCALE_SPREAD

        bounds = np.column_stack([usual - _SCALE_RANGE, usual + _SCALE_RANGE])
        best = minimize(cost, usual, jac=True, bounds=bounds, options={"ftol": 1e-6})
        return replace(model, scales=Scales(*np.exp(best.x).tolist()))

    @property
    def log_likelihood(self) -> float:
        return -self._solved[0]

    @cached_property
    def step(self) -> Array:
        """The likeliest change of `Departures.vector`."""
        return self.scales.departures(self.prior) @ self.seen.places.slopes.T @ self._weight

    @property
    def step_covariance(self) -> Array:
        before = self.scales.departures(self.prior)
        shared = self.seen.places.slopes @ before
        return np.asarray(before - shared.T @ self._solved[1] @ shared)

    @property
    def correction(self) -> Correction:
        places, sizes = self.seen.places, np.array([self.scales.short, self.scales.long])
        return Correction(
            np.tile(places.points, (2, 1)),
            np.tile(places.normals, (2, 1)),
            np.repeat(self.prior.lengths_m, len(self._weight)),
            np.outer(sizes**2, self._weight).ravel(),
        )

    def predict(self, places: Sensitivity) -> tuple[Array, Array]:
        """The mean and the variance of the true film's logarithm, as `value` counts it."""
        shared = self.scales.covariance(self.prior, places, self.seen.places)
        explained = np.einsum("ij,ij->i", shared @ self._solved[1], shared)
        return shared @ self._weight, self.scales.variance(self.prior, places) - explained

    def left_out(self, groups: Array) -> tuple[Array, Array]:
        """Each row's error, and its standard deviation, as predicted without the rows of its
        group. It follows from the inverse of the covariance, with no second fit."""
        error, deviation = np.empty((2, len(groups)))
        for group in np.unique(groups):
            rows = np.flatnonzero(groups == group)
            covariance = np.linalg.inv(self._solved[1][np.ix_(rows, rows)])
            error[rows] = covariance @ self._weight[rows]
            deviation[rows] = np.sqrt(np.diag(covariance))
        return error, deviation

    @cached_property
    def _terms(self) -> tuple[Array, Array]:
        """The readings' covariance: a fixed part, and one for each of the scales, at size 1."""
        seen, places, none = self.seen, self.seen.places, np.zeros(len(Scales._fields))
        known = Scales(*none).covariance(self.prior, places, places)
        slopes = places.slopes * self.prior.deviation
        terms = [
            np.outer(slopes[:, 0], slopes[:, 0]),
            slopes[:, 1:] @ slopes[:, 1:].T,
            *(_correlation(places, places, length_m) for length_m in self.prior.lengths_m),
            # One part's level cannot be told from the gain.
            (seen.part[:, None] == seen.part) * bool(np.ptp(seen.part)),
            # Repeats share the film's own roughness there, so they do not average it all away.
            np.diag(0.4 + 0.6 / seen.repeats),
        ]
        return known + np.diag(places.placing_variance), np.array(terms)

    @cached_property
    def _solved(self) -> tuple[float, Array]:
        fixed, terms = self._terms
        return _misfit(fixed + np.tensordot(np.square(self.scales), terms, 1), self.seen.value)

    @cached_property
    def _weight(self) -> Array:
        return np.asarray(self._solved[1] @ self.seen.value)


def _correlation(rows: Sensitivity, columns: Sensitivity, length_m: float) -> Array:
    return correlation(rows.points, rows.normals, columns.points, columns.normals, length_m)


def _misfit(covariance: Array, value: Array) -> tuple[float, Array]:
    """Minus the logarithm of the likelihood, but for a constant; and the covariance's inverse."""
    factor = cho_factor(covariance, lower=True)
    inverse = cho_solve(factor, np.eye(len(value)))
    return float(value @ inverse @ value / 2 + np.log(np.diag(factor[0])).sum()), inverse
