"""Put a motion and its film together as a Plan, with the baseline and the warnings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from spray_planner.deposition.figures import mean_and_std
from spray_planner.deposition.specification import coatable_samples
from spray_planner.diagnostics import Diagnostic, Location, by_severity
from spray_planner.job.likely import unlikely_limits
from spray_planner.job.schema import Job
from spray_planner.planning.cell import Booth
from spray_planner.planning.inputs.identity import Identity
from spray_planner.planning.results import film_warnings
from spray_planner.planning.results.films import Films
from spray_planner.planning.results.outcome import Outcome
from spray_planner.planning.results.passing_shadows import passing_shadows
from spray_planner.planning.results.plan import Plan
from spray_planner.trajectory.waits import wait_times

_NEGLIGIBLE_HIDDEN = 0.005  # of the counted area; less is only noted beside the verdict


def assemble(
    job: Job,
    booth: Booth,
    outcome: Outcome,
    identity: Identity,
    warnings: Sequence[Diagnostic],
    stage_times_s: dict[str, float],
) -> Plan:
    film_model, tool, baseline = booth.film_model, outcome.tool, outcome.baseline
    scene, surface = film_model.scene, film_model.surface
    counted = scene.counted(baseline.film_um)
    hidden = scene.hidden(surface.selected & (baseline.film_um == 0) & ~counted)
    weight = surface.area_m2 * counted / (surface.area_m2 @ counted)
    paint = film_model.paint(tool.open_s, tool.brush)
    time_s = tool.time_s[-1] - tool.time_s[0]
    figures = film_model.figures(outcome.film_um, time_s=time_s, paint=paint, counted=counted)

    relative = surface.relative
    coatable = coatable_samples(
        baseline.film_um / relative, weight, counted, job.film.coatable_share
    )
    baseline = outcome.taught_baseline or baseline
    slowness = figures.mean_um / (baseline.film_um / relative @ weight)
    bound_um, bound_cv = outcome.bound_um, None
    if bound_um is not None:
        mean, std = mean_and_std(bound_um / relative, weight)
        # The plan is itself a timing within the speed limits, and on a coarse grid may be better.
        bound_cv, bound_um = (
            (std / mean, bound_um) if std / mean <= figures.cv else (figures.cv, outcome.film_um)
        )
    masks = counted, coatable, outcome.shadowed, hidden, surface.in_margin & ~hidden
    films = Films(outcome.film_um, slowness * baseline.film_um, bound_um, *masks)
    plan = Plan(
        joints=outcome.joints,
        tool=tool,
        figures=figures,
        constant_speed=film_model.figures(
            films.constant_speed_um,
            time_s=slowness * baseline.travel_m + baseline.rest_s,
            paint=baseline.paint * slowness,
            counted=counted,
        ),
        diagnostics=(),
        job=job,
        identity=identity,
        film_model=film_model,
        arm=booth.arm,
        films=films,
        bound_cv=bound_cv,
        paint_saved_ml=outcome.paint_saved_ml,
        limit_use=outcome.limit_use,
        binding=outcome.binding,
        pieces=outcome.pieces,
        stage_times_s=dict(stage_times_s),
        moved=outcome.moved,
        fixtures=booth.fixtures.solids,
        film_slack=outcome.film_slack,
        shop=outcome.shop,
        laid_coats=outcome.coats,
    )
    if booth.arm and outcome.joints:
        warnings = [
            *warnings,
            *passing_shadows(booth.arm, outcome.joints, film_model, booth.fixtures),
        ]
    return replace(plan, diagnostics=by_severity([*warnings, *_of_film(plan), *_of_job(job)]))


def _of_film(plan: Plan) -> Iterator[Diagnostic]:
    films, scene = plan.films, plan.film_model.scene
    if (patch := film_warnings.uncoatable_area(films, scene)) and patch.severity == "severe":
        yield patch
    thick = film_warnings.thick_film(plan.job.film, films, scene.surface)
    endless = film_warnings.endless_cycle(plan.figures, wait_times(plan.tool).sum())
    yield from filter(None, [endless, thick])
    areas = plan.areas
    for note in film_warnings.area_notes(films, areas, scene):
        if note.code != "area.hidden" or areas.hidden > _NEGLIGIBLE_HIDDEN * areas.counted:
            yield note


def _of_job(job: Job) -> Iterator[Diagnostic]:
    yield from unlikely_limits(job)
    if job.objective == "min_time" and job.film.target_um and not job.film.judges_places:
        text = (
            "min_time with only a mean film piles the paint up where most of it lands. Set "
            "film.min_um, or a rule."
        )
        yield Diagnostic("film.mean_only", text, Location(key="film.min_um"))
