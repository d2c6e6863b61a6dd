"""What each coat is asked for, so that it is even in itself and all together meet the job."""

import math

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.specification import (
    RULE_SHARE,
    film_below,
    film_window,
    window_with_rule,
)
from spray_planner.diagnostics import Location
from spray_planner.errors import InfeasibleError
from spray_planner.job.process import MOST_COATS
from spray_planner.job.schema import Job
from spray_planner.job.settings.film import FilmSettings
from spray_planner.part.sampling import Surface

_MADE_UP = 0.5  # of the earlier coats' error: with all of it, this coat would be as uneven as they
_MOST_MAKE_UP = 0.15
_PEAK = 1.05  # an even coat's thickest place, over its mean
_RULE_SPARE = 0.005
_LEAST_ROOM_UM = 1e-3


def most_dry_um(job: Job, coat: str | None = None) -> float:
    """Of this coat, or of any."""
    return job.film.max_wet_um * job.least_solids(coat) if job.film.max_wet_um else np.inf


def require_thin_coats(job: Job, surface: Surface) -> None:
    """Refuse a target that is too wet even for a perfectly even coat."""
    film = job.film
    relative = float(surface.relative[surface.to_paint].max(initial=0))
    total_um = relative * (film.target_um or max(film.min_um or 0, film.nominal_um or 0))
    targets_um = dict(zip(job.coats, relative * np.array(job.coat_targets_um), strict=True))
    name = max(targets_um, key=lambda coat: targets_um[coat] / job.least_solids(coat), default=None)
    dry_um, most_um = total_um if name is None else targets_um[name], most_dry_um(job, name)
    if dry_um < most_um:
        return
    count = math.ceil(_PEAK * total_um / most_um)
    each_um = float(f"{(film.reference_um or 0) / count:.5g}")
    cure: dict[str, float] = {} if film.target_um else {"film.target_um": count * each_um}
    cure |= {f"coats.coat_{n}.target_um": each_um for n in range(1, count + 1)}
    lines = "".join(f"\n  coat_{n}: {{target_um: {each_um:g}}}" for n in range(1, count + 1))
    advice = f" Add them, each but the last with the paint's flash_s:\ncoats:{lines}"
    fits = not job.coats and count <= MOST_COATS
    raise InfeasibleError(
        f"{f'coat {name}' if name else 'one coat'} of {dry_um:.4g} µm is "
        f"{dry_um / job.least_solids(name):.4g} µm wet, and film.max_wet_um allows "
        f"{film.max_wet_um:g}. {count} coats of {each_um:g} µm would do.{advice * fits}",
        code="film.too_wet",
        where=Location(key=f"coats.{name}.target_um" if name else "film.max_wet_um"),
        overrides=cure if fits else {},
    )


def one_coat_films(job: Job, surface: Surface) -> list[FilmSettings]:
    """What to time a single coat for, the strictest first."""
    if not job.film.max_wet_um:
        return _guarded_first(job)
    windows = [(film, *film_window(film, surface)) for film in _guarded_first(job)]
    return [
        film.within(low, _capped(high, most_dry_um(job), surface)) for film, low, high in windows
    ]


def coat_films(job: Job, surface: Surface, index: int, laid_um: Array) -> list[FilmSettings]:
    """The same for one of several, on top of `laid_um`. The coats so far must keep to their share
    of the job's window. The last film of the list does without that."""
    targets_um, most_um = job.coat_targets_um, most_dry_um(job, list(job.coats)[index])
    share = sum(targets_um[: index + 1]) / sum(targets_um)
    own = FilmSettings(
        target_um=targets_um[index],
        max_wet_um=job.film.max_wet_um,
        coatable_share=job.film.coatable_share,
    )
    films = []
    for film in _guarded_first(job):
        low, high = _whole_window(film, surface, laid_um)
        if low.any() or np.isfinite(high).any():
            room_um = _capped(np.maximum(share * high - laid_um, _LEAST_ROOM_UM), most_um, surface)
            films.append(own.within(np.maximum(share * low - laid_um, 0), room_um))
    unbounded = np.full(len(laid_um), np.inf)
    return [*films, own.within(np.zeros(len(laid_um)), _capped(unbounded, most_um, surface))]


def make_up(surface: Surface, laid_um: Array, target_um: float) -> Array:
    """The factor on each sample's target for the next coat: more where those before are thin."""
    laid_um = laid_um / surface.relative
    # Weighted by paint: what stays bare will get none from this coat either.
    weight = surface.area_m2 * surface.to_paint * laid_um
    error = (laid_um - np.average(laid_um, weights=weight)) / target_um
    factor = 1 - np.clip(_MADE_UP * error, -_MOST_MAKE_UP, _MOST_MAKE_UP)
    return np.asarray(factor / np.average(factor, weights=weight))


def _guarded_first(job: Job) -> list[FilmSettings]:
    """With a guard band for the model's uncertainty, if there is room. The verdict tells."""
    uncertainty = job.departures.uncertainty
    return [job.film.guarded(uncertainty), job.film] if uncertainty else [job.film]


def _capped(high_um: Array, most_um: float, surface: Surface) -> Array:
    return np.where(surface.selected, np.minimum(high_um, most_um), high_um)


def _whole_window(film: FilmSettings, surface: Surface, laid_um: Array) -> tuple[Array, Array]:
    """A rule asks for its nominal film everywhere but where the coats so far are thinnest."""
    low, high = window_with_rule(film, surface)
    if film.rule and film.nominal_um and laid_um.any():
        normalised, wet = laid_um / surface.relative, surface.to_paint & (laid_um > 0)
        spared = 1 - RULE_SHARE[film.rule] - _RULE_SPARE
        least_um = film_below(normalised[wet], surface.area_m2[wet], spared)
        low = np.maximum(low, film.nominal_um * surface.relative * (normalised >= least_um))
    return low * surface.to_paint, high
