"""Choose the places whose readings tell most about the film on the whole part."""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.deposition.probes import Probes
from spray_planner.diagnostics import Diagnostic
from spray_planner.errors import InfeasibleError
from spray_planner.learning.gauge.sites import FLAT_RADII_M, flat_radius_m, has_room, onto_mesh
from spray_planner.learning.priors import Prior, Sensitivity
from spray_planner.learning.regression import Scales
from spray_planner.learning.trial import TrialPart

_TRIED, _CANDIDATES = 12_000, 1200
_THIN = 0.5  # of the mean film
_APART = 0.35  # of the distance between evenly spread points
# How flat a place must be, m, and how much its film may change in a centimetre. Each is tried in
# turn, until enough of the surface that faces that way is left.
_DEMANDS = ((0.025, 0.03), (0.015, 0.03), (0.01, 0.04), (0.006, 0.06), (0.003, 0.1))
_ENOUGH = 0.25
_GOOD_RADIUS_M, _GOOD_CHANGE = _DEMANDS[-2]


@dataclass(frozen=True, eq=False)
class Choice:
    places: Sensitivity
    flat_m: Array
    """The radius within which each is flat."""
    uncertainty: tuple[float, float]
    """The standard error of the film over the part, as a share: now, and with the readings."""
    warnings: tuple[Diagnostic, ...]


def choose_points(trial: TrialPart, prior: Prior, count: int) -> Choice:
    """Each in turn is the one that most lowers the variance of the prediction, over the area."""
    places, flat_m = _candidates(trial, count)
    area, weight = Sensitivity.of(trial.coated), trial.coated.probes.weight
    scales = Scales()
    among, over = (scales.covariance(prior, each, places) for each in (places, area))
    noise = scales.noise**2 + places.placing_variance
    # Of two places that tell alike, the operator would rather have the wider.
    noise *= 1 + 0.5 * (1 - flat_m / FLAT_RADII_M[-1])
    variance = before = float(weight @ scales.variance(prior, area))
    surface = trial.film_model.surface
    apart_m = _APART * np.sqrt(surface.area_m2 @ surface.to_paint / count)
    nearest_m, chosen = np.full(len(noise), np.inf), []
    for _ in range(min(count, len(noise))):
        total = np.diag(among) + noise
        gain = weight @ over**2 / total
        best = int(np.argmax(gain * (nearest_m >= min(apart_m, nearest_m.max()))))
        chosen.append(best)
        variance, row = variance - gain[best], among[best] / total[best]
        over, among = over - np.outer(over[:, best], row), among - np.outer(among[best], row)
        nearest_m = np.minimum(nearest_m, lengths(places.points - places.points[best]))
    places, flat_m = places.take(np.array(chosen)), flat_m[chosen]
    warnings = _warnings(places, flat_m, count)
    return Choice(places, flat_m, (before**0.5, max(variance, 0) ** 0.5), warnings)


def _candidates(trial: TrialPart, count: int) -> tuple[Sensitivity, Array]:
    scene, surface = trial.film_model.scene, trial.film_model.surface
    tried = Probes.spread(surface, surface.area_m2 * surface.to_paint, _TRIED)
    points, normals = onto_mesh(scene, tried.points, tried.normals, surface.spacing_m)
    points, normals = (each[np.isfinite(each[:, 0])] for each in (points, normals))
    flat_m = flat_radius_m(scene, points, normals) * has_room(scene, points, normals)
    if len(rows := np.flatnonzero(flat_m)):
        rows = np.sort(np.random.default_rng(0).permutation(rows)[: max(_CANDIDATES, 3 * count)])
        places, flat_m = Sensitivity.of(trial.at(points[rows], normals[rows])), flat_m[rows]
        fit = _fit_to_gauge(places, flat_m, places.film_um > _THIN * trial.mean_um, count)
        if fit.any():
            return places.take(fit), flat_m[fit]
    raise InfeasibleError(
        f"no coated place on the part is flat for {2e3 * FLAT_RADII_M[0]:g} mm, with room for a "
        "probe above it. Spray a flat panel beside it, and learn from that.",
        code="gauge.few_places",
    )


def _fit_to_gauge(places: Sensitivity, flat_m: Array, coated: Array, count: int) -> Array:
    """The strictest demands are not put on a side of the part that has only narrow faces, or
    nothing would be learned of that side."""
    axis = np.abs(places.normals).argmax(axis=1)
    side = 2 * axis + (places.normals[np.arange(len(axis)), axis] > 0)
    fit, change = np.zeros(len(side), bool), places.gradient_per_m / 100
    passing = [coated & (flat_m >= radius_m) & (change <= most) for radius_m, most in _DEMANDS]
    for own in (side == each for each in np.unique(side)):
        enough = (each for each in passing[:-1] if each[own].mean() >= _ENOUGH)
        fit |= own & next(enough, passing[-2])
    return next((each for each in (fit, passing[-1]) if each.sum() >= 2 * count), coated)


def _warnings(places: Sensitivity, flat_m: Array, count: int) -> tuple[Diagnostic, ...]:
    texts = []
    if len(flat_m) < count:
        texts.append(f"Only {len(flat_m)} places on the part suit a probe, not {count}.")
    if poor := np.sum((flat_m < _GOOD_RADIUS_M) | (places.gradient_per_m / 100 > _GOOD_CHANGE)):
        texts.append(
            f"The part has few wide, evenly coated places, so {poor} of the points are flat for "
            f"under {2e3 * _GOOD_RADIUS_M:g} mm, or their film changes by over {_GOOD_CHANGE:.0%} "
            "in a centimetre. Mark them with care, and use a small probe."
        )
    return tuple(Diagnostic("gauge.few_places", text) for text in texts)
