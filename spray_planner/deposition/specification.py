"""Judge a film against what the job asks of it."""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array, describe_point
from spray_planner.diagnostics import NOWHERE, Location
from spray_planner.job.settings.film import FilmSettings
from spray_planner.part.part import NO_REGION
from spray_planner.part.sampling import Surface

RULE_SHARE = {"90/10": 0.9, "80/20": 0.8}
"""Of the area that must reach the nominal film, and of that film that the rest must reach."""
MEAN_TOLERANCE = 0.01
CLEAR_UM = 1.0
"""The most film on a region that stays clear, unless it says otherwise."""
MOST_BARE_SHARE = 0.35
"""With more of the counted area out of the path's reach, the mean is that of the rest."""


@dataclass(frozen=True)
class Check:
    """One demand, in words and with the figure reached. Its `code` is stable between releases."""

    code: str
    text: str
    met: bool
    where: Location = NOWHERE


def coatable_samples(steady_um: Array, weight: Array, counted: Array, share: float) -> Array:
    """The counted samples that get `share` of the mean film at constant speed."""
    return counted & (steady_um >= share * (steady_um @ weight))


def averaged_samples(counted: Array, coatable: Array, area_m2: Array) -> Array:
    """The samples whose mean must meet the target.

    They are the counted ones, unless so much stays bare that only a far thicker coat on the rest
    could make up for it.
    """
    bare = area_m2 @ (counted & ~coatable) > MOST_BARE_SHARE * (area_m2 @ counted)
    return coatable if bare else counted


def film_window(wanted: FilmSettings, surface: Surface) -> tuple[Array, Array]:
    """Each sample's least and most film, µm: 0 and infinity where there is no bound.

    The least holds only where the path can coat. A rule's floor is not part of it.
    """
    if wanted.own_window:
        return wanted.own_window
    low, high = (wanted.min_um or 0.0), (wanted.max_um or np.inf)
    lows, highs = [], []
    for region in surface.regions:
        own = region.settings
        lows.append(low * region.relative if own.min_um is None else own.min_um)
        highs.append(own.max_um or (CLEAR_UM if own.role == "clear" else high * region.relative))
    bounded = surface.to_paint | surface.clear
    return (
        np.where(surface.to_paint, surface.by_region(lows, low), 0.0) * (1 + wanted.guard),
        np.where(bounded, surface.by_region(highs, high), np.inf) * (1 - wanted.guard),
    )


def window_with_rule(wanted: FilmSettings, surface: Surface) -> tuple[Array, Array]:
    """`film_window`, with the least film raised to a rule's floor."""
    low, high = film_window(wanted, surface)
    if wanted.rule and wanted.nominal_um:
        low = np.maximum(low, RULE_SHARE[wanted.rule] * wanted.nominal_um * surface.relative)
    return low, high


def film_below(film_um: Array, area_m2: Array, share: float) -> float:
    """The thickness that all but `share` of the area reaches."""
    order = np.argsort(film_um)
    covered = np.cumsum(area_m2[order])
    return float(film_um[order[np.searchsorted(covered, share * covered[-1])]])


def nominal_reached(rule: str, film_um: Array, area_m2: Array) -> float:
    """The largest nominal thickness for which this film passes the rule."""
    share = RULE_SHARE[rule]
    reached = min(film_um.min() / share, film_below(film_um, area_m2, 1 - share))
    return float(min(reached, np.average(film_um, weights=area_m2)) if rule == "80/20" else reached)


def film_checks(
    wanted: FilmSettings,
    film_um: Array,
    surface: Surface,
    counted: Array,
    coatable: Array,
    slack: float = 1e-6,
    mean_tolerance: float = MEAN_TOLERANCE,
) -> list[Check]:
    """Each demand on the film. The window and the rule may be missed by the share `slack`."""
    checks, area, normalised = [], surface.area_m2, film_um / surface.relative
    if wanted.target_um:
        averaged = averaged_samples(counted, coatable, area)
        mean = np.average(normalised[averaged], weights=area[averaged])
        where = "" if averaged is counted else " where the path can coat"
        scaled = ", with regions scaled to the job's target" if np.ptp(surface.relative) else ""
        text = f"The mean film is {mean:.2f} µm{where}{scaled}; the target is "
        met = bool(abs(mean / wanted.target_um - 1) <= mean_tolerance)
        checks.append(Check("film.mean", f"{text}{wanted.target_um:g} µm.", met))
    low, high = film_window(wanted, surface)
    for index in range(NO_REGION, len(surface.regions)):
        inside = surface.region == index
        name = "" if index == NO_REGION else f" of region {surface.regions[index].name}"
        if (bounded := inside & coatable & (low > 0)).any():
            at = np.where(bounded, film_um - low, np.inf).argmin()
            text = (
                f"The thinnest coatable point{name} has {film_um[at]:.2f} µm, at "
                f"{describe_point(surface.points[at])}; the least allowed is {low[at]:g} µm."
            )
            checks.append(
                Check(
                    "film.min",
                    text,
                    bool(film_um[at] >= low[at] * (1 - slack)),
                    Location.at(surface.points[at]),
                )
            )
        if (bounded := inside & np.isfinite(high)).any():
            at = np.where(bounded, film_um - high, -np.inf).argmax()
            clear = ", which must stay clear," if surface.clear[at] else ""
            text = (
                f"The thickest point{name}{clear} has {film_um[at]:.2f} µm, at "
                f"{describe_point(surface.points[at])}; the most allowed is {high[at]:g} µm."
            )
            checks.append(
                Check(
                    "film.max",
                    text,
                    bool(film_um[at] <= high[at] * (1 + slack)),
                    Location.at(surface.points[at]),
                )
            )
    if wanted.rule and wanted.nominal_um:
        film, nominal = normalised[coatable], wanted.nominal_um
        text = (
            f"{wanted.rule} rule: {np.average(film >= nominal, weights=area[coatable]):.1%} of the "
            f"coatable area has {nominal:g} µm or more, and its thinnest point {film.min():.2f} µm."
        )
        reached = nominal_reached(wanted.rule, film, area[coatable])
        checks.append(Check("film.rule", text, bool(reached >= nominal * (1 - slack))))
    return checks
