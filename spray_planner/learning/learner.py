"""From the files of one or more gauged parts to a fit."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from spray_planner.compiled import one_blas_thread
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.files.readings import ReadingOptions
from spray_planner.job.schema import Job
from spray_planner.learning.findings import fit_warnings
from spray_planner.learning.fit import BoothFit, fit_booth
from spray_planner.learning.gauge.points import read_points
from spray_planner.learning.gauge.readings import GaugedPart, read_gauged
from spray_planner.learning.gauge_data import GaugeData
from spray_planner.learning.priors import GAUGE_NOISE, Prior
from spray_planner.learning.sprayed import as_recorded
from spray_planner.learning.trial import TrialPart
from spray_planner.path.placing import part_pose
from spray_planner.planning.planner import Planner


@dataclass(frozen=True)
class TrialFiles:
    plan: Path
    """The folder of the plan that was sprayed."""
    readings: Path
    points: Path | None = None
    primer: Path | None = None
    """Readings from before the part was painted."""
    record: Path | None = None


@dataclass(frozen=True)
class Gauging:
    """What holds for every table of readings."""

    units: ReadingOptions = field(default_factory=ReadingOptions)
    primer_um: float | None = None
    noise: float = GAUGE_NOISE
    """A reading's standard deviation, as a share of it."""


@dataclass(frozen=True, eq=False)
class Learned:
    fit: BoothFit
    first: TrialPart
    """Its strokes are kept."""
    holds_roll: bool
    """Whether the arm has the joints to hold the gun's roll."""


def learn(
    job: Job,
    trials: Sequence[TrialFiles],
    gauging: Gauging,
    warnings: list[Diagnostic],
) -> Learned:
    """It adds to `warnings`."""
    pose, pairs = part_pose(job), []
    with one_blas_thread():
        booth = Planner().booth(job)
        load = cache(lambda folder: TrialPart.load(folder, job, booth))
        for files in trials:
            trial = (
                as_recorded(load(files.plan), files.record) if files.record else load(files.plan)
            )
            marked = read_points(files.points) if files.points else None
            given = (
                0.0 if files.primer else gauging.primer_um
            )  # so that a column of it is refused too
            parts = read_gauged(files.readings, marked, pose, gauging.units, given)
            if files.primer:
                parts = _less_primer(parts, read_gauged(files.primer, marked, pose, gauging.units))
            warnings += [*trial.warnings, *(each for part in parts for each in part.warnings)]
            pairs += [(trial, part) for part in parts]
        brushes = tuple(sorted({int(n) for trial, _ in pairs for n in trial.sprays.brush}))
        fitted = {trial: replace(trial, brushes=brushes) for trial, _ in pairs}
        pairs = [(fitted[trial], part) for trial, part in pairs]
        data, first = GaugeData.matched(pairs, pose, warnings), pairs[0][0]
        fit = fit_booth(data, first, Prior.of(job, booth.film_model, gauging.noise, len(brushes)))
    warnings += fit_warnings(fit, gauging.noise)
    return Learned(fit, first, booth.arm is None or len(booth.arm.names) >= 6)


def _less_primer(parts: list[GaugedPart], primers: list[GaugedPart]) -> list[GaugedPart]:
    by_name = {each.name: each for each in primers}
    for part in parts:
        if len(primers) > 1 and part.name not in by_name:
            raise InputError(
                f"{primers[0].file} has several parts, and none is that of {part}.",
                code="gauge.primer",
                where=Location(primers[0].file),
            )
    return [part.less(by_name.get(part.name, primers[0])) for part in parts]
