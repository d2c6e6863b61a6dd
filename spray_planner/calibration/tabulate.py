"""Measured patterns from test sprays: no formula, only a table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar, nnls

from spray_planner.arrays import Array
from spray_planner.calibration.fit import PatternFit
from spray_planner.calibration.trials import Trial
from spray_planner.deposition.gun.measured import pattern_of
from spray_planner.files.readings import Readings

_MOST_RADII = 30
_SMOOTHING = np.logspace(-5, 1, 25)
_ALONG_STRIPE = 300


def fit_table(trials: Sequence[Trial]) -> PatternFit:
    """A map of a spot as it stands; from anything else, the round pattern that explains it."""
    return _from_map(trials[0]) if trials[0].is_map else _radial(trials)


def _from_map(trial: Trial) -> PatternFit:
    position, film = trial.readings.position_m, trial.readings.values
    # Readings below zero show the gauge's noise on bare plate. Dropping them alone would add paint.
    noise = np.sqrt(np.mean(film[film < 0] ** 2)) if (film < 0).any() else 0
    film = np.where(film > 2.5 * noise, film, 0)
    centroid = film @ position / film.sum()
    # A lopsided pattern is kept lopsided, unless the positions plainly start at a plate's corner.
    from_axis = (np.abs(centroid) < trial.half_widths_m()).all()
    centre = np.zeros(2) if from_axis else np.round(centroid, 5)
    table = replace(trial.readings, position_m=position - centre, values=film / trial.exposure)
    pattern, peak = pattern_of(table)
    return PatternFit({"model": "measured", "peak_um_s": peak}, pattern, [centre], 0, table=table)


def _radial(trials: Sequence[Trial]) -> PatternFit:
    centres = [_centre_m(trial) for trial in trials]
    offsets = [
        np.abs(trial.readings.position_m - centre)[:, 0]
        for trial, centre in zip(trials, centres, strict=True)
    ]
    places = np.unique(trials[0].readings.position_m)
    reach = max(offset.max() for offset in offsets)
    step = max(float(np.median(np.diff(places))), reach / _MOST_RADII)
    radius = step * np.arange(np.ceil(reach / step - 0.25) + 2)
    design = np.vstack([_response(t, at, radius) for t, at in zip(trials, offsets, strict=True)])
    film = np.hstack([trial.readings.values for trial in trials])
    rate, freedom, error = _smooth_solution(design[:, :-1], film)
    table = Readings(trials[0].readings.file, radius[:, None], np.r_[rate, 0], radial=True)
    pattern, peak = pattern_of(table)
    keys = {"model": "measured", "peak_um_s": peak}
    return PatternFit(keys, pattern, centres, freedom, {"table": error / peak}, table)


def _centre_m(trial: Trial) -> Array:
    """The point about which the readings are most nearly symmetric."""
    guess, free = trial.centre_m()
    if not free:
        return guess
    order = np.argsort(trial.readings.position_m[:, 0])
    position, film = trial.readings.position_m[order, 0], trial.readings.values[order]
    half = float(trial.half_widths_m()[0])
    apart = np.linspace(0, 2 * half, 200)

    def lopsidedness(centre: float) -> float:
        left, right = (np.interp(centre + side * apart, position, film) for side in (-1, 1))
        return float(np.square(left - right).sum())

    bounds = guess[0] - half / 2, guess[0] + half / 2
    return np.array([minimize_scalar(lopsidedness, bounds=bounds, options={"xatol": 1e-6}).x])


def _response(trial: Trial, offset_m: Array, radius_m: Array) -> Array:
    """The film at each offset for a rate of 1 µm/s at each radius, falling to 0 at the next."""
    along, weight = np.zeros(1), 1.0
    if trial.kind != "spot":
        weight = 2 * radius_m[-1] / _ALONG_STRIPE
        along = (np.arange(_ALONG_STRIPE) + 0.5) * weight / 2
    distance = np.hypot(offset_m[:, None], along)
    hats = [np.interp(distance, radius_m, unit).sum(axis=1) for unit in np.eye(len(radius_m))]
    return trial.exposure * weight * np.transpose(hats)


def _smooth_solution(design: Array, film: Array) -> tuple[Array, float, float]:
    """Rates that are not negative, the degrees of freedom left, and the rates' standard error.

    Undoing a stripe's integral magnifies noise, so bends in the table are penalised, as much as
    generalised cross-validation finds best.
    """
    count = design.shape[1]
    mirrored = np.eye(count + 1)[[1, *range(count + 1)], :count]  # flat at the axis, 0 at the rim
    bends = np.diff(mirrored, 2, axis=0) * np.linalg.norm(design, 2)

    def solve(weight: float) -> tuple[float, Array, float, float]:
        stacked = np.vstack([design, weight * bends])
        rate = nnls(stacked, np.r_[film, np.zeros(len(bends))], maxiter=100 * count)[0]
        gain = np.linalg.pinv(stacked[:, rate > 0])[:, : len(film)]
        freedom = len(film) - float(np.einsum("ij,ji->", design[:, rate > 0], gain))
        variance = float(np.square(design @ rate - film).sum()) / max(freedom, 1e-3)
        error = float(np.sqrt(variance * np.square(gain).sum(axis=1).max(initial=0)))
        return variance / max(freedom, 1e-3), rate, freedom, error

    return min(map(solve, _SMOOTHING), key=lambda solution: solution[0])[1:]
