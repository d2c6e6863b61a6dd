"""Judge a plan: a check for each demand of its job, and a note for all that none covers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from spray_planner.deposition.specification import Check, film_checks
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.planning.results.brushes import brush_checks, rushed_changes
from spray_planner.planning.results.coats import coat_checks
from spray_planner.planning.results.film_warnings import area_notes, uncoatable_area
from spray_planner.planning.results.strokes import shop_checks
from spray_planner.planning.results.trust import guard_band_check, model_note
from spray_planner.planning.results.verdict import Verdict

if TYPE_CHECKING:
    from spray_planner.planning.results.plan import Plan

_REGION_MEAN = 0.05  # its neighbours' spray reaches in, so it is held less tightly than the whole
_COPY_MEAN = 0.1  # each copy is a part that is sold alone, which the rack's mean says little of
_ROUNDING = 1e-6
_CAVEATS = (
    "coat.waits_aimed",
    "collision.unchecked",
    "film.too_thick",
    "limits.jerk_exceeded",
    "limits.loosened",
    "path.detour",
    "path.relinked",
)
"""The warnings that qualify a verdict, and so stand beside it."""


def judge(plan: Plan) -> Verdict:
    severe = [each for each in plan.diagnostics if each.severity == "severe"]
    checks = [Check(each.code, each.text, False, each.where) for each in severe]
    return Verdict((*checks, *_film(plan), *_motion(plan)), tuple(_unchecked(plan)))


def _film(plan: Plan) -> Iterator[Check]:
    job, films, surface = plan.job, plan.films, plan.film_model.surface
    masks = films.counted, films.coatable
    yield from film_checks(job.film, films.planned_um, surface, *masks, slack=plan.film_slack)
    yield from guard_band_check(plan)
    yield from coat_checks(plan)
    for name, region in plan.regions.items():
        if region.target_um and job.regions[name].target_um:
            text = (
                f"The mean film of region {name} is {region.mean_um:.2f} µm; its target is "
                f"{region.target_um:g} µm."
            )
            met = abs(region.mean_um / region.target_um - 1) <= _REGION_MEAN
            yield Check("region.mean", text, met, Location(key=f"regions.{name}.target_um"))
    if plan.copies and (target_um := job.film.target_um):
        name, copy = max(plan.copies.items(), key=lambda item: abs(item[1].mean_um - target_um))
        text = (
            f"Of the {len(plan.copies)} copies, {name} has the mean film farthest from the target: "
            f"{copy.mean_um:.2f} µm for {target_um:g} µm, where {_COPY_MEAN:.0%} is allowed."
        )
        met = abs(copy.mean_um / target_um - 1) <= _COPY_MEAN
        yield Check("copy.mean", text, met, Location(key=f"part.copies.{name}"))


def _motion(plan: Plan) -> Iterator[Check]:
    job, time_s = plan.job, plan.figures.time_s
    if job.max_time:
        text = f"The cycle takes {time_s:.2f} s; max_time allows {job.max_time:g} s."
        yield Check("max_time", text, time_s <= job.max_time * (1 + _ROUNDING))
    if job.ideal:
        yield Check("plan.ideal", "This ideal plan ignores every limit: no arm can run it.", False)
    else:
        limit, share = max(plan.limit_use.items(), key=lambda item: item[1])
        text = f"The motion uses at most {share:.1%} of any limit ({limit})."
        yield Check("limits", text, share <= 1 + _ROUNDING)
        yield from _shop(plan)
        yield from brush_checks(plan)


def _shop(plan: Plan) -> Iterator[Check]:
    """Each coat has a band of speeds of its own."""
    if len(plan.coats) < 2:
        yield from shop_checks(plan.shop, plan.bursts)
        return
    for name, coat in plan.coats.items():
        bursts = [each for each in plan.bursts if coat.start_s <= each.start_s < coat.end_s]
        for check in shop_checks(plan.shop, bursts):
            yield replace(check, text=f"Coat {name}: {check.text}")


def _unchecked(plan: Plan) -> Iterator[Diagnostic]:
    yield from (each for each in plan.diagnostics if each.code in _CAVEATS)
    yield from rushed_changes(plan)
    scene = plan.film_model.scene
    yield from area_notes(plan.films, plan.areas, scene)
    # A patch too small to fail the plan is still no demand met.
    if (patch := uncoatable_area(plan.films, scene)) and patch.severity != "severe":
        yield patch
    if not plan.job.film.judges_places:
        yield Diagnostic(
            "film.no_window",
            "The job sets no film window, so thin and thick places are not judged. "
            f"The film runs from {plan.figures.min_um:.1f} to {plan.figures.max_um:.1f} µm.",
            Location(key="film.min_um"),
        )
    if plan.arm is None and not plan.job.ideal:
        text = (
            "The job names no robot: reach, joint limits and the arm's collisions are not checked."
        )
        yield Diagnostic("robot.missing", text, Location(key="robot"))
    if not plan.job.ideal:
        yield model_note(plan)
