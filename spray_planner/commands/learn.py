"""Fit the booth to a gauged part, and write the job that corrects the next one."""

from __future__ import annotations

import argparse
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spray_planner.commands import options, terminal
from spray_planner.commands.numbers import positive
from spray_planner.errors import InputError, gathering

if TYPE_CHECKING:
    from spray_planner.learning.learner import TrialFiles


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    several: dict[str, Any] = {"type": Path, "nargs": "+", "action": "extend"}
    add(
        "plan",
        type=Path,
        nargs="+",
        metavar="DIR",
        help="the plan that was sprayed, or one for each table; the first one's strokes are kept",
    )
    add("--job", type=Path, required=True, metavar="JOB", help="the job that it was planned with")
    add("--readings", required=True, metavar="TABLE", help="one for each part", **several)
    add("--points", metavar="TABLE", help="for readings that have no coordinates", **several)
    add("--record", metavar="JSON", help="the node's record of each part's run", **several)
    add("--out", type=Path, required=True, metavar="NEW_JOB", help="the job file to write")
    primer = parser.add_mutually_exclusive_group().add_argument
    primer("--primer-um", type=positive, metavar="UM", help="to take off every reading, µm")
    primer(
        "--primer", metavar="TABLE", help="readings at the same places before painting", **several
    )
    add(
        "--gauge-noise",
        type=positive,
        default=0.03,
        metavar="SHARE",
        help="how much readings at one place scatter, as a share of them (default 0.03)",
    )
    options.add_units(parser)
    options.add_overrides(parser)


def run(args: argparse.Namespace) -> None:
    job, trials = options.load(args), _trials(args)
    if not 0.005 <= args.gauge_noise <= 0.2:
        raise InputError(
            f"--gauge-noise is a share from 0.005 to 0.2, such as 0.05, not {args.gauge_noise:g}.",
            code="command.option",
        )
    given = [*args.readings, *(args.points or ()), *(args.primer or ()), *(args.record or ())]
    if job.departures.readings is None:  # a learned job's own table may be replaced
        given += [job.path.file, job.gun.file, *(brush.file for brush in job.brushes.values())]
    options.require_file(args.out, "learned.yaml", given)
    with terminal.show_progress() as progress, gathering() as warnings:
        from spray_planner.files.atomic import replace_files
        from spray_planner.files.readings import ReadingOptions
        from spray_planner.learning.findings import describe_fit
        from spray_planner.learning.learner import Gauging, learn
        from spray_planner.learning.new_job import learned_job
        from spray_planner.learning.strokes import describe_kept

        units = ReadingOptions(args.position_unit, args.film_unit, args.decimal)
        with progress.stage("learning"):
            learned = learn(job, trials, Gauging(units, args.primer_um, args.gauge_noise), warnings)
        files = learned_job(job, learned, args.job, args.out, options.overrides(args))
        for name in files:
            options.require_not_input(args.out.with_name(name), given)
        replace_files(args.out.parent, files)
    print(describe_fit(learned.fit, job.brush_table))
    print(describe_kept(job, learned))
    print(f"\nWrote {', '.join(files)} to {args.out.parent}")
    print("Plan the next part with:")
    out = shlex.quote(str(args.out)), shlex.quote(str(args.out.with_suffix("")))
    print("  spray-planner plan {} --out {}".format(*out))
    for warning in dict.fromkeys(warnings):
        terminal.warn(warning)


def _trials(args: argparse.Namespace) -> list[TrialFiles]:
    from spray_planner.learning.learner import TrialFiles

    count = len(args.readings)

    def each(given: list[Path] | None, name: str, shared: bool = True) -> list[Any]:
        if given is None:
            return [None] * count
        if len(given) == count or (shared and len(given) == 1):
            return given * (count // len(given))
        raise InputError(
            f"there are {len(given)} of {name} for {count} of --readings. Give "
            f"{'one, or ' * shared}one for each.",
            code="command.option",
        )

    columns = (
        each(args.plan, "DIR"),
        args.readings,
        each(args.points, "--points"),
        each(args.primer, "--primer"),
        each(args.record, "--record", shared=False),
    )
    return [TrialFiles(*row) for row in zip(*columns, strict=True)]
