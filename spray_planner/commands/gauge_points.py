"""Choose where to gauge a plan's trial part, and write the points and a sheet to print."""

import argparse
import shlex
from pathlib import Path

from spray_planner.capacity import MAX_READINGS
from spray_planner.commands import options, terminal
from spray_planner.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("plan", type=Path, metavar="DIR", help="the folder that `plan --out` wrote")
    add("--job", type=Path, required=True, metavar="JOB", help="the job that it was planned with")
    add("--count", type=int, default=30, metavar="N", help="how many points (default 30)")
    add("--out", type=Path, required=True, metavar="TABLE", help="such as points.csv")
    options.add_overrides(parser)


def run(args: argparse.Namespace) -> None:
    job, sheet = options.load(args), args.out.with_suffix(".html")
    if not 1 <= args.count <= MAX_READINGS:
        raise InputError(
            f"--count must be from 1 to {MAX_READINGS}, not {args.count}.", code="command.option"
        )
    options.require_file(args.out, "points.csv", [args.job, job.path.file])
    with terminal.show_progress() as progress:
        from spray_planner.compiled import one_blas_thread
        from spray_planner.files.atomic import replace_files
        from spray_planner.learning.gauge.choice import choose_points
        from spray_planner.learning.gauge.points import require_replaceable
        from spray_planner.learning.gauge.sheet import numbered_sheet
        from spray_planner.learning.priors import Prior
        from spray_planner.learning.trial import TrialPart
        from spray_planner.planning.planner import Planner

        require_replaceable(args.out, sheet)
        with progress.stage("choosing points"), one_blas_thread():
            trial = TrialPart.load(args.plan, job, Planner().booth(job))
            choice = choose_points(trial, Prior.of(job, trial.film_model), args.count)
        with progress.stage("writing"):
            points, html = numbered_sheet(job, trial, choice)
            replace_files(args.out.parent, {args.out.name: points.text(), sheet.name: html})
    print(f"Wrote the points to {args.out}, and a sheet to print to {sheet}.")
    print(
        "Their readings should bring the error of the predicted film from about {:.0%} to {:.1%}. "
        "Spray the part, gauge it, and then:".format(*choice.uncertainty)
    )
    plan, source, table = (shlex.quote(str(each)) for each in (args.plan, args.job, args.out))
    print(
        f"  spray-planner learn {plan} --job {source} --points {table} --readings readings.csv "
        "--out learned.yaml"
    )
    for warning in (*trial.warnings, *choice.warnings):
        terminal.warn(warning)
