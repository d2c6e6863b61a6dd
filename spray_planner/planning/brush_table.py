"""The stages that make a job's gun and its brushes."""

from dataclasses import replace

from spray_planner.deposition.gun.build import FlowSettings, SpraySettings, make_spray, with_flow
from spray_planner.deposition.gun.departures import Departures
from spray_planner.deposition.gun.gun import Gun, Spray
from spray_planner.deposition.gun.pattern import Pattern
from spray_planner.diagnostics import Diagnostic
from spray_planner.errors import InputError
from spray_planner.job.process import Brush
from spray_planner.job.schema import Job
from spray_planner.planning.cache import StageCache
from spray_planner.planning.inputs.job_inputs import JobInputs

_SYMMETRIES = "none", "half_turn", "round"


def load_brushes(
    cache: StageCache,
    job: Job,
    inputs: JobInputs,
    pattern: Pattern | None,
    warnings: list[Diagnostic],
) -> tuple[tuple[Spray, ...], tuple[Gun, ...]]:
    """For each row of `job.brush_table`: its spray as it really is, and its gun as it is set.

    All get the least symmetry of any, as the arm holds one gun for them all.
    """
    table, files = job.brush_table, inputs.files("gun.", "brushes.")
    guns = [_gun(cache.of(brush.number), brush, pattern, files, warnings) for brush in table]
    symmetry = min((gun.spray.pattern.symmetry for gun in guns), key=_SYMMETRIES.index)
    if job.path.keep_roll and not job.path.is_generated:
        symmetry = "none"
    sprays = (
        cache.of(brush.number).run(
            _real_spray, gun.spray, Departures.of(brush.departures), symmetry
        )
        for brush, gun in zip(table, guns, strict=True)
    )
    return tuple(sprays), tuple(guns)


def _gun(
    cache: StageCache,
    brush: Brush,
    pattern: Pattern | None,
    files: tuple[str, ...],
    warnings: list[Diagnostic],
) -> Gun:
    if brush.number and brush.gun.model != "custom":
        pattern = None
    try:
        spray = cache.run(make_spray, SpraySettings.of(brush.gun), pattern, files=files)
        warnings += spray.warnings
        return cache.run(with_flow, spray, FlowSettings.of(brush.gun), pattern is not None)
    except InputError as error:
        if not brush.number:
            raise
        raise error.reworded(f"{brush.key}: {error.reason}") from None


def _real_spray(spray: Spray, departures: Departures, symmetry: str) -> Spray:
    if symmetry != spray.pattern.symmetry:
        spray = replace(spray, pattern=replace(spray.pattern, symmetry=symmetry))  # type: ignore[arg-type]
    return spray.departed(departures)
