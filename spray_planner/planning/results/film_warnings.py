"""What a plan's film gives cause to say: area that is missed or not judged, and runs."""

from collections.abc import Iterator

import numpy as np

from spray_planner.arrays import Array, describe_point, lengths
from spray_planner.deposition.figures import FilmFigures
from spray_planner.deposition.scene import Scene
from spray_planner.deposition.specification import window_with_rule
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.job.settings.film import FilmSettings
from spray_planner.part.sampling import Surface
from spray_planner.planning.results.films import Areas, Films

_NEGLIGIBLE_UNCOATED = 0.001  # of the counted area
_RUNS_AT = 3.0  # times the film asked for: the most that coating specifications commonly allow
_AT_FLOOR = 1.02  # a film this close to its least is held there by the optimiser
_HOUR_S = 3600.0
_LEAST_TRANSFER = 0.1


def uncoatable_area(films: Films, scene: Scene) -> Diagnostic | None:
    """The counted area that the path cannot coat, if there is any. More than a speck of it in
    sight is severe."""
    surface = scene.surface
    if not len(missed := np.flatnonzero(films.uncoatable)):
        return None
    area_m2 = surface.area_m2[missed].sum()
    counted_m2, sealed = (
        surface.area_m2 @ films.counted,
        scene.hidden(films.uncoatable & (films.planned_um == 0)),
    )
    share, sealed_m2 = area_m2 / counted_m2, surface.area_m2 @ sealed
    worst = missed[np.lexsort([films.planned_um[missed], sealed[missed]])[0]]
    remark = f" Of that, {sealed_m2 * 1e4:,.2f} cm² is sealed in the mesh." if sealed_m2 else ""
    size = f"{area_m2 * 1e4:,.2f} cm² ({100 * share:.3g}% of the area)"
    return Diagnostic(
        "area.uncoatable",
        f"The path cannot coat {size if area_m2 else 'the very rim'}, as at "
        f"{describe_point(surface.points[worst])}, which gets {films.planned_um[worst]:.1f} µm. It "
        f"counts in the figures, but no least film applies to it.{remark}",
        Location.at(surface.points[worst]),
        severity="warning" if area_m2 - sealed_m2 < _NEGLIGIBLE_UNCOATED * counted_m2 else "severe",
    )


def area_notes(films: Films, areas: Areas, scene: Scene) -> Iterator[Diagnostic]:
    """The area that is to be painted, and that the figures do not cover."""
    surface, whole_m2 = scene.surface, areas.counted + areas.left_out + areas.unjudged

    def amount(flags: Array) -> tuple[str, Array]:
        """How much it is, and a place near its middle."""
        area_m2, points = surface.area_m2[flags], surface.points[flags]
        middle = points[lengths(points - np.average(points, axis=0, weights=area_m2)).argmin()]
        return f"{area_m2.sum():.3g} m² ({area_m2.sum() / whole_m2:.1%})", middle

    if areas.unjudged:
        (size, point), film_um = amount(films.unjudged), films.planned_um[films.unjudged]
        names = ", ".join(each.name for each in surface.regions if each.settings.margin)
        text = (
            f"{size} of the area to paint lies in the margin of region {names}, and is not judged. "
            f"Its film runs from {film_um.min():.1f} to {film_um.max():.1f} µm."
        )
        yield Diagnostic("area.unjudged", text, Location.at(point))
    if areas.hidden:
        size, point = amount(films.hidden)
        text = (
            f"{size} of the part is hidden inside it, as at {describe_point(point)}. No paint can "
            "reach that, so it is left out."
        )
        yield Diagnostic("area.hidden", text, Location.at(point))
    left_out = surface.to_paint & ~films.counted & ~films.hidden
    if surface.area_m2 @ (wall := left_out & scene.inner_wall):
        size, point = amount(wall)
        text = (
            f"{size} of the faces that look along part.facing are the inner wall of a hollow "
            f"section, as at {describe_point(point)}. No gun fits in there, so they are left out. "
            "To count them, give them a region."
        )
        yield Diagnostic("area.inner_wall", text, Location.at(point))
    if surface.area_m2 @ (dry := left_out & ~wall):
        size, point = amount(dry)
        text = (
            f"The spray does not reach {size} of the mesh, which the figures leave out. Set "
            "part.facing to say which faces count."
        )
        yield Diagnostic("area.not_reached", text, Location.at(point))


def thick_film(wanted: FilmSettings, films: Films, surface: Surface) -> Diagnostic | None:
    """A film that would run, where the job puts no bound on it."""
    asked_um, film_um = wanted.reference_um, films.planned_um
    low_um, high_um = window_with_rule(wanted, surface)
    unbounded = np.isinf(high_um) & (films.counted | films.unjudged)
    thick = int(np.where(unbounded, film_um / surface.relative, 0).argmax())
    if not asked_um or not unbounded[thick]:
        return None
    if (times := film_um[thick] / (asked_um * surface.relative[thick])) <= _RUNS_AT:
        return None
    text = (
        f"The film may run: it reaches {film_um[thick]:.0f} µm at "
        f"{describe_point(surface.points[thick])}, {times:.1f} times what is asked for."
    )
    if len(held := np.flatnonzero(films.coatable & (film_um <= _AT_FLOOR * low_um))):
        thin = held[lengths(surface.points[held] - surface.points[thick]).argmin()]
        text += (
            " The gun lingers there to lift the thin place at "
            f"{describe_point(surface.points[thin])} to {low_um[thin]:g} µm. Add a pass for that "
            "place, or raise film.coatable_share to give it up."
        )
    where = Location.at(surface.points[thick])
    if films.unjudged[thick]:
        return Diagnostic("film.too_thick", f"{text} It lies in a region's margin.", where)
    most_um = float(f"{_RUNS_AT * asked_um:.3g}")
    text += f" Set film.max_um, such as {most_um:g}, to bound it."
    return Diagnostic("film.too_thick", text, where, {"film.max_um": most_um})


def endless_cycle(figures: FilmFigures, wait_s: float) -> Diagnostic | None:
    """A cycle that takes hours besides its waits, with its likely cause."""
    if figures.time_s - wait_s < _HOUR_S:
        return None
    if figures.transfer_efficiency < _LEAST_TRANSFER:
        cause = (
            f"Only {figures.transfer_efficiency:.1%} of the paint lands on the part: check the "
            "path's orientations, frame and unit."
        )
    else:
        cause = "Check the units of the gun's flow, the film and the limits, and part.scale."
    text = f"The cycle takes {figures.time_s / _HOUR_S:.1f} hours. {cause}"
    return Diagnostic("plan.too_long", text, severity="severe")
