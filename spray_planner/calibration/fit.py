"""Least-squares fits of the formula models to test sprays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from spray_planner.arrays import Array
from spray_planner.calibration.trials import Trial
from spray_planner.deposition.gun import models
from spray_planner.deposition.gun.gun import scaled
from spray_planner.deposition.gun.pattern import Pattern
from spray_planner.files.readings import Readings

LEAST_NOISE = 0.005  # of the peak: no gauge is better, however well a few readings fit


@dataclass(frozen=True, eq=False)
class PatternFit:
    """A pattern that explains the readings."""

    keys: dict[str, Any]
    """The gun's keys: the model, its shape and `peak_um_s`."""
    pattern: Pattern
    centres_m: list[Array]
    """Where the spray's axis lay in each trial's positions."""
    freedom: float
    """The number of readings less the number of fitted parameters."""
    uncertainty: dict[str, float] = field(default_factory=dict)
    """The standard error of each key, as a share of its value."""
    table: Readings | None = None
    """The rates, µm/s, of a measured pattern."""

    def residuals_um(self, trials: Sequence[Trial]) -> list[Array]:
        """Each trial's readings less the fitted film."""
        return [
            trial.readings.values - trial.film_um(self.pattern, centre)
            for trial, centre in zip(trials, self.centres_m, strict=True)
        ]


@dataclass(frozen=True)
class _Parameter:
    """Fitted by its logarithm, so that its standard error is a share of it."""

    key: str
    start: float
    least: float = 0.0
    most: float = math.inf


def fit_model(model: str, trials: Sequence[Trial], standoff_m: float) -> PatternFit:
    """The best fit of a formula. It is round unless the trials show both of its axes."""
    half_m = np.concatenate([trial.half_widths_m() for trial in reversed(trials)])  # X, then Y
    fits = [
        _descend(model, shape, trials, standoff_m) for shape in _starts(model, half_m, standoff_m)
    ]
    costs = [float(np.square(np.hstack(fit.residuals_um(trials))).sum()) for fit in fits]
    best = fits[int(np.argmin(costs))]
    # A fit's own curvature misses other minima, so each within two standard errors has a say.
    alike = min(costs) * (1 + 4 / max(best.freedom, 1))
    rivals = [fit.uncertainty for fit, cost in zip(fits, costs, strict=True) if cost <= alike]
    return replace(best, uncertainty={k: max(each[k] for each in rivals) for k in best.uncertainty})


def _starts(model: str, half_m: Array, standoff_m: float) -> list[list[_Parameter]]:
    def length(key: str, start: float) -> _Parameter:
        return _Parameter(key, start, start / 30, start * 30)

    if model == "gaussian":
        return [[length("sigma", half / 1.18) for half in half_m]]
    if model == "cauchy":
        return [[length("scale", half_m.mean())]]
    if model == "cone":
        outer = _Parameter(
            "outer_angle", min(math.atan(1.6 * half_m.mean() / standoff_m), 1.3), 1e-3, 1.45
        )
        return [[outer, _Parameter("inner_angle", share, 1e-3, 1)] for share in (0.15, 0.6)]
    return [
        [length("size", 2 * half / math.sqrt(1 - 0.5 ** (1 / (beta - 0.7)))) for half in half_m]
        + [_Parameter("beta", beta, 1, 50)] * len(half_m)
        for beta in (1.5, 3, 8)
    ]


def _shape(
    model: str, parameters: Sequence[_Parameter], values: Array, standoff_m: float
) -> tuple[dict[str, Any], Pattern]:
    """The keys, and the pattern with a peak of 1. A pair given once is the same on both axes."""

    def pair(key: str) -> tuple[float, float]:
        found = [float(v) for p, v in zip(parameters, values, strict=True) if p.key == key]
        return found[0], found[-1]

    if model == "beta":
        size, beta = pair("size"), pair("beta")
        return {"size": size, "beta": beta}, models.beta_pattern(size, beta)
    if model == "gaussian":
        return {"sigma": pair("sigma")}, models.gaussian_pattern(pair("sigma"))
    if model == "cauchy":
        return {"scale": float(values[0])}, models.cauchy_pattern(values[0])
    outer, inner = float(values[0]), float(values[0] * values[1])  # fitted as a share of the outer
    keys = {"inner_angle": inner, "outer_angle": outer}
    return keys, models.cone_pattern(standoff_m, inner, outer)


def _descend(
    model: str, shape: list[_Parameter], trials: Sequence[Trial], standoff_m: float
) -> PatternFit:
    """Fit the shape, the peak, and each trial's centre, which is scaled by the pattern's size."""
    readings = np.hstack([trial.readings.values for trial in trials])
    guesses = [trial.centre_m() for trial in trials]
    size_m = max(trial.half_widths_m().max() for trial in trials)
    count, shifts = len(shape), sum(len(centre) for centre, free in guesses if free)

    def unpack(x: Array) -> PatternFit:
        keys, pattern = _shape(model, shape, np.exp(x[:count]), standoff_m)
        peak, moves = math.exp(x[count]), iter(size_m * x[count + 1 :])
        centres = [np.array([c + (next(moves) if free else 0) for c in at]) for at, free in guesses]
        keys = {"model": model, **keys, "peak_um_s": peak}
        return PatternFit(keys, scaled(pattern, peak), centres, len(readings) - len(x))

    def misfit(x: Array) -> Array:
        return np.hstack(unpack(x).residuals_um(trials)) / readings.max()

    start = np.r_[np.log([p.start for p in shape]), np.zeros(1 + shifts)]
    start[count] = -math.log((readings / readings.max() - misfit(start)).max())
    least = np.r_[np.log([p.least for p in shape]), start[count] - 10, np.full(shifts, -3)]
    most = np.r_[np.log([p.most for p in shape]), start[count] + 10, np.full(shifts, 3)]
    result = least_squares(misfit, start, bounds=(least, most), max_nfev=200, ftol=1e-7)
    fit = unpack(result.x)
    noise = max(math.sqrt(2 * result.cost / max(fit.freedom, 1)), LEAST_NOISE)
    curvature = result.jac.T @ result.jac + 1e-12 * np.eye(len(start))
    errors = noise * np.sqrt(np.abs(np.diag(np.linalg.inv(curvature))))
    for key, error in zip([*(p.key for p in shape), "peak_um_s"], errors, strict=False):
        if key == "inner_angle":  # it may well be zero, so it is judged against the outer angle
            error *= fit.keys["inner_angle"] / fit.keys["outer_angle"]
        fit.uncertainty[key] = max(float(error), fit.uncertainty.get(key, 0))
    return fit
