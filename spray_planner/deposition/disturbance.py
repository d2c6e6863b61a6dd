"""How a film fares in a booth that departs from the model, and how far the model can be trusted."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.figures import mean_and_std
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.gun.departures import booth_covariance, parameter_step
from spray_planner.deposition.motion import Sprays
from spray_planner.deposition.probe_model import ProbeModel, widened_envelope
from spray_planner.deposition.probes import Probes
from spray_planner.deposition.visibility import Visibility, probes_for_pairs
from spray_planner.job.provenance import Provenance, provenance
from spray_planner.job.schema import Job

_PROBES = 4000
_PILOT_PROBES = 200  # they tell how many pairs a probe makes
_MOST_PAIRS = 1_500_000
# Shares of the film that no departure of the disturbed figure stands for: the flow of a gun that
# was never gauged, that of one since it was, and what is peculiar to a part that was not.
_UNEXPLAINED: dict[Provenance, float] = {"stand-in": 0.1, "calibrated": 0.05, "learned": 0.03}
_LINEAR_SHARE = 0.3  # of a standard error


@dataclass(frozen=True)
class Disturbed:
    cv: float
    """In a plausible booth, with the worst of eight cases: the part shifted either way along each
    axis, and the fan wider or narrower."""
    case: str
    uncertainty: float
    """How far real paint may be from the model's film at a place: the rms, over the mean."""


def worst_disturbed(
    film_model: FilmModel, sprays: Sprays, film_um: Array, area_m2: Array, job: Job
) -> Disturbed:
    """`sprays` laid `film_um`. `area_m2` is what each sample counts for.

    Only the change in the film is worked out, on a few thousand probes, with the shadows held.
    """
    model, stated = _probe_model(film_model, sprays, film_um, area_m2, job), job.departures
    normalised_um, weight = film_um / film_model.surface.relative, model.probes.weight
    laid, relative = normalised_um[model.probes.sample], film_model.surface.relative
    relative, base_um = relative[model.probes.sample], model.film_um()
    mean_um = max(float(weight @ laid), 1e-12)

    def change(step: Array) -> Array:
        return (model.film_um(step) - base_um) / relative

    def squared_cv(film: Array, weight: Array) -> float:
        mean, std = mean_and_std(film, weight)
        return (std / mean) ** 2 if mean > 0 else 0.0

    losses, cases = _losses(job), dict(_cases(job))
    changes = np.array([change(losses + step) for step in cases.values()])
    rises = np.array([squared_cv(laid + each, weight) for each in changes])
    rises -= squared_cv(laid, weight)
    # The departures that may go either way are independent, so their variances add.
    scatter = [change(step) / share / mean_um for step, share in _scatter(job)]
    variance = sum(mean_and_std(each, weight)[1] ** 2 for each in scatter)
    squared = sum(weight @ each**2 for each in (*scatter, changes.mean(axis=0) / mean_um))
    uncertainty = float(np.sqrt(squared + _UNEXPLAINED[provenance(job)] ** 2))
    if stated.uncertainty is not None:
        uncertainty, variance = stated.uncertainty, variance + stated.uncertainty**2
    cv = np.sqrt(squared_cv(normalised_um, area_m2) + max(rises.max(), 0) + variance)
    booth = " in a plausible booth" if losses.any() or scatter else ""
    return Disturbed(float(cv), list(cases)[rises.argmax()] + booth, uncertainty)


def _probe_model(
    film_model: FilmModel, sprays: Sprays, film_um: Array, area_m2: Array, job: Job
) -> ProbeModel:
    surface, sizes = film_model.surface, job.disturbance
    envelope = widened_envelope(
        film_model.in_use(sprays.brush),
        sizes.fan + np.radians(sizes.aim_deg),
        sizes.shift + sizes.downdraft,
    )
    few = Probes.spread(surface, area_m2, _PILOT_PROBES)
    count = probes_for_pairs(envelope, few, sprays.poses, _MOST_PAIRS)
    probes = Probes.spread(
        surface, area_m2, int(np.clip(count, _PROBES // 4, _PROBES)), 0.5, film_um
    )
    visibility = Visibility.cast(film_model.scene, probes, sprays.poses, envelope)
    return ProbeModel(film_model.by_number(np.unique(sprays.brush)), sprays, probes, visibility)


def _unknown(job: Job, **sizes: Any) -> Array:
    """A step in those of these departures that the job does not state."""
    known = job.departures.model_dump(exclude_none=True)
    if job.departures.covariance:
        sizes = {}
    return parameter_step(**{key: size for key, size in sizes.items() if key not in known})


def _losses(job: Job) -> Array:
    sizes = job.disturbance
    return _unknown(
        job,
        slant_power=sizes.slant_power,
        fade_per_m=sizes.fade_per_m,
        drift=(0, 0, -sizes.downdraft),
    )


def _cases(job: Job) -> Iterator[tuple[str, Array]]:
    shift_m, fan = job.disturbance.shift, job.disturbance.fan
    for sign, word in ((1, "wider"), (-1, "narrower")):
        for axis, name in zip(np.eye(3), "XYZ", strict=True):
            where = f"{1e3 * shift_m:g} mm out of place along {'+' if sign > 0 else '-'}{name}"
            yield f"the part {where}", parameter_step(shift=sign * shift_m * axis)
        yield f"the fan {100 * fan:g}% {word}", parameter_step(fan=np.log1p(sign * fan))


def _scatter(job: Job) -> Iterator[tuple[Array, float]]:
    """Independent steps, each with the share of a standard deviation that it is."""
    sizes, covariance = job.disturbance, booth_covariance(job.departures)
    if covariance is None:
        steps = [_unknown(job, aim_deg=sizes.aim_deg * axis) for axis in np.eye(3)]
        steps.append(_unknown(job, lopsided=sizes.lopsided))
        yield from ((step, 1.0) for step in steps if step.any())
    elif job.departures.uncertainty is None:
        scale = np.sqrt(np.abs(np.diag(covariance))) + 1e-12
        variances, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
        for variance, axis in zip(variances, axes.T, strict=True):
            if variance > 1e-6:
                yield _LINEAR_SHARE * np.sqrt(variance) * axis * scale, _LINEAR_SHARE
