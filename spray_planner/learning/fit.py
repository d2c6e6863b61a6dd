"""Fit the departures and the correction to the readings, by Gauss-Newton steps."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.correction import Correction
from spray_planner.deposition.figures import mean_and_std
from spray_planner.deposition.gun.departures import PARAMETERS, Departures
from spray_planner.deposition.probe_model import BRUSH_PARAMETERS
from spray_planner.learning import mismatch
from spray_planner.learning.gauge_data import GaugeData
from spray_planner.learning.priors import Prior, Sensitivity
from spray_planner.learning.regression import Observations, Regression
from spray_planner.learning.trial import TrialPart

_MOST_STEPS = 6
_SETTLED = 0.05  # of a prior's deviation
_STRAY_DEVIATIONS, _STRAY_SHARE = 4.0, 0.12
_MOST_STRAYS, _MOST_ROUNDS = 0.25, 8
_NEGLIGIBLE = 0.002  # a correction's rms


class AreaChange(NamedTuple):
    """How a fit changes the predicted film: each an rms over the coated area, as a share."""

    whole: float
    uneven: float
    """What is left of it once the mean is made up for."""
    correction: float
    """What the smooth correction makes of it."""
    uncertainty: float
    """The standard error of the new prediction."""


class BrushFit(NamedTuple):
    """The change in the logarithms of one brush's gain and fan."""

    step: Array
    """With that which all brushes share."""
    error: Array


@dataclass(frozen=True, eq=False)
class BoothFit:
    """Flags and films have a row for each of the data's."""

    data: GaugeData
    places: Sensitivity
    """By the job's own model."""
    departures: Departures
    step: Array
    """From the job's own departures."""
    covariance: Array
    brushes: dict[int, BrushFit]
    """By their numbers, where the parts were sprayed with several."""
    correction: Correction | None
    """In the plan's frame, on top of the job's own."""
    stray: Array
    after_um: Array
    """What the fit predicts at each place, without the readings there."""
    noise: float
    """A reading's own standard deviation, as a share of it."""
    over_area: AreaChange

    @property
    def error_before(self) -> float:
        return _rms_error(self.places.film_um[~self.stray], self.data.film_um[~self.stray])

    @property
    def error_after(self) -> float:
        return _rms_error(self.after_um[~self.stray], self.data.film_um[~self.stray])


def fit_booth(data: GaugeData, trial: TrialPart, prior: Prior) -> BoothFit:
    """`trial` stands for the area to be painted. Readings that fit no model are refused."""
    own, about = trial.film_model.gun.spray.departures, np.zeros(prior.parameters)
    seen = first = data.observations(about)
    mismatch.require_unit(data, first, trial.film_model.gun)
    mismatch.require_order(data, first, prior)
    for count in range(_MOST_STEPS):
        stray = _strays(prior, seen)
        regression = Regression.likeliest(prior, seen.take(~stray))
        step = np.r_[own.bounded(regression.step[:PARAMETERS]), regression.step[PARAMETERS:]]
        if count == _MOST_STEPS - 1 or np.abs((step - about) / prior.deviation).max() < _SETTLED:
            break
        about, seen = step, data.observations(step)

    expected = regression.predict(seen.places)[0]
    expected[~stray] = regression.seen.value - regression.left_out(regression.seen.site)[0]
    after_um = seen.places.film_um * np.exp(expected - seen.places.slopes @ about)
    mismatch.require_explained(data, stray, after_um, first.places.film_um, prior.gauge_noise)
    mismatch.require_likely_gain(data, float(np.exp(step[0])), own.gain, trial.mean_um)

    cautious = replace(regression, scales=regression.scales.cautious(prior))
    over_area = _over_area(trial, step, regression.correction, cautious)
    placing = float(np.median(seen.places.placing_variance))
    covariance = cautious.step_covariance
    return BoothFit(
        data=data,
        places=first.places,
        departures=own.stepped(step[:PARAMETERS]),
        step=step[:PARAMETERS],
        covariance=covariance[:PARAMETERS, :PARAMETERS],
        brushes=_brush_fits(trial.brushes, step, covariance),
        correction=regression.correction if over_area.correction > _NEGLIGIBLE else None,
        stray=stray,
        after_um=after_um,
        noise=float(np.sqrt(regression.scales.noise**2 + placing)),
        over_area=over_area,
    )


def _brush_fits(numbers: tuple[int, ...], step: Array, covariance: Array) -> dict[int, BrushFit]:
    found, unit = {}, np.eye(len(step))
    for number, first in zip(numbers, range(PARAMETERS, len(step), BRUSH_PARAMETERS), strict=False):
        summed = unit[:BRUSH_PARAMETERS] + unit[first : first + BRUSH_PARAMETERS]
        found[number] = BrushFit(summed @ step, np.sqrt(np.diag(summed @ covariance @ summed.T)))
    return found


def _over_area(
    trial: TrialPart, step: Array, correction: Correction, cautious: Regression
) -> AreaChange:
    area, weight = Sensitivity.of(trial.coated, step), trial.coated.probes.weight
    factor = correction.factor(area.points, area.normals)
    ratio = area.film_um * factor / trial.coated.film_um()
    mean, std = mean_and_std(ratio, weight)
    return AreaChange(
        whole=float(np.hypot(mean - 1, std)),
        uneven=std / mean,
        correction=float(np.sqrt(weight @ np.log(factor) ** 2)),
        uncertainty=float(np.sqrt(weight @ cautious.predict(area)[1])),
    )


def _strays(prior: Prior, seen: Observations) -> Array:
    """Flags. Strays hide each other by swelling the noise, so the worst few are all set aside in
    turn, and each is judged by the rest: Rosner's generalised test."""
    count = len(seen.value)
    aside, stray = np.zeros((2, count), bool)
    regression = Regression.likeliest(prior, seen)
    for _ in range(_MOST_ROUNDS):
        rows = np.flatnonzero(~aside)
        error, deviation = regression.left_out(rows)
        worst = np.argsort(-np.abs(error) / deviation)[: 1 + count // 50]
        if aside.sum() + len(worst) > _MOST_STRAYS * count or len(rows) - len(worst) < 4:
            break
        aside[rows[worst]] = True
        regression = Regression.likeliest(prior, seen.take(~aside))
        suspects = seen.take(aside)
        mean, variance = regression.predict(suspects.places)
        scales = regression.scales
        variance += max(scales.noise, prior.gauge_noise) ** 2 + suspects.places.placing_variance
        variance += scales.part**2 * bool(np.ptp(seen.part))
        least = np.maximum(_STRAY_DEVIATIONS * np.sqrt(variance), _STRAY_SHARE)
        far = np.zeros(count, bool)
        far[aside] = np.abs(suspects.value - mean) > least
        if far[rows[worst]].any():
            stray = far
    return stray


def _rms_error(predicted_um: Array, measured_um: Array) -> float:
    return float(np.sqrt(np.mean((measured_um / predicted_um - 1) ** 2)))
