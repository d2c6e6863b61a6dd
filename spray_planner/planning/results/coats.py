"""Each coat's figures and checks: its mean, its wet film and its flash-off."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from spray_planner.arrays import Array, describe_point
from spray_planner.deposition.specification import Check, averaged_samples
from spray_planner.deposition.wetting import least_gap
from spray_planner.diagnostics import Location
from spray_planner.trajectory.waits import wait_times

if TYPE_CHECKING:
    from spray_planner.planning.results.plan import Plan

_MEAN_TOLERANCE = 0.02
_FLASH_SLACK_S = 0.25  # a saved plan's times are found afresh, from other sprays


@dataclass(frozen=True)
class CoatFigures:
    target_um: float
    mean_um: float
    cv: float
    min_um: float
    max_um: float
    max_wet_um: float
    paint_ml: float
    start_s: float
    end_s: float
    """When the gun first opens, and last shuts."""
    flash_s: float | None
    """The least time for which a place dries before the next coat. None if none follows."""
    wait_s: float
    """How long the arm stands still during and after it."""


def coat_figures(plan: Plan) -> dict[str, CoatFigures]:
    model, tool, found = plan.film_model, plan.tool, {}
    named = zip(plan.job.coats, plan.job.coat_targets_um, plan.laid_coats, strict=False)
    for index, (name, target_um, coat) in enumerate(named):
        own, film_um = tool.coat == index + 1, coat.wetting.film_um
        paint, spraying = model.paint(tool.open_s * own, tool.brush), np.flatnonzero(own & tool.gun)
        film = model.figures(film_um, counted=plan.films.counted)
        flash_s = _flash(plan, index)[0]
        found[name] = CoatFigures(
            target_um,
            *(film.mean_um, film.cv, film.min_um, film.max_um),
            float(_wet_um(plan, index).max()),
            paint.wet_ml,
            float(tool.time_s[spraying[0]]),
            float(tool.time_s[spraying[-1] + 1]),
            flash_s if np.isfinite(flash_s) else None,
            float(wait_times(tool) @ own),
        )
    return found


def coat_checks(plan: Plan) -> Iterator[Check]:
    films, surface = plan.films, plan.film_model.surface
    averaged = averaged_samples(films.counted, films.coatable, surface.area_m2)
    for index, (name, figures) in enumerate(plan.coats.items()):
        coat = plan.laid_coats[index]
        normalised_um = (coat.wetting.film_um / surface.relative)[averaged]
        mean_um = np.average(normalised_um, weights=surface.area_m2[averaged])
        text = (
            f"Coat {name} has a mean of {mean_um:.2f} µm; its target is {figures.target_um:g} µm."
        )
        met = bool(abs(mean_um / figures.target_um - 1) <= _MEAN_TOLERANCE)
        yield Check("coat.mean", text, met, Location(key=f"coats.{name}.target_um"))
        flash_s, sample = _flash(plan, index)
        if coat.flash_s and sample is not None:
            text = (
                f"Coat {name} dries for {flash_s:.1f} s or more before the next reaches it, least "
                f"at {describe_point(surface.points[sample])}; it needs {coat.flash_s:g} s."
            )
            met = flash_s >= coat.flash_s - _FLASH_SLACK_S
            yield Check("coat.flash", text, met, Location.at(surface.points[sample]))
    yield from _wet_check(plan)


def _flash(plan: Plan, index: int) -> tuple[float, int | None]:
    own, *later = (coat.wetting for coat in plan.laid_coats[index:])
    if not later:
        return np.inf, None
    surface, first_s = plan.film_model.surface, np.fmin.reduce([each.first_s for each in later])
    return least_gap(own.last_s, first_s, surface.area_m2 * surface.selected)


def _wet_um(plan: Plan, index: int) -> Array:
    """Of one coat. Where its brushes differ in their solids, the least counts."""
    model, tool = plan.film_model, plan.tool
    dry_um = plan.laid_coats[index].wetting.film_um if plan.laid_coats else plan.films.planned_um
    own = tool.gun if tool.coat is None else tool.gun & (tool.coat == index + 1)
    guns = [model.gun] if tool.brush is None else model.in_use(tool.brush[own])
    return np.asarray(dry_um * model.surface.selected / min(gun.solids for gun in guns))


def _wet_check(plan: Plan) -> Iterator[Check]:
    if not (most_um := plan.job.film.max_wet_um):
        return
    model = plan.film_model
    wet_um = np.array([_wet_um(plan, index) for index in range(len(plan.laid_coats) or 1)])
    index, at = divmod(int(wet_um.argmax()), wet_um.shape[1])
    name = f" of coat {list(plan.job.coats)[index]}" if plan.job.coats else ""
    text = (
        f"The wettest point{name} has {wet_um[index, at]:.1f} µm wet, at "
        f"{describe_point(model.surface.points[at])}; the most allowed is {most_um:g} µm."
    )
    met = bool(wet_um[index, at] <= most_um * (1 + plan.film_slack))
    yield Check("film.max_wet", text, met, Location.at(model.surface.points[at]))
