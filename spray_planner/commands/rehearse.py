"""Spray a plan in a made-up booth and gauge it, to try the learning loop without paint."""

import argparse
from pathlib import Path

from spray_planner.commands import options, terminal
from spray_planner.errors import InputError
from spray_planner.examples import EXAMPLE_BOOTH


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("plan", type=Path, metavar="DIR", help="the folder that `plan --out` wrote")
    add("--job", type=Path, required=True, metavar="JOB", help="the job that it was planned with")
    add(
        "--booth",
        type=Path,
        default=EXAMPLE_BOOTH,
        metavar="FILE",
        help="a booth file (default: a worn air cap in a downdraft)",
    )
    add("--points", type=Path, metavar="TABLE", help="where to gauge, from gauge-points")
    add("--out", type=Path, metavar="TABLE", help="for the readings there; it must not exist yet")
    add("--seed", type=int, default=0, metavar="N", help="of the gauge's noise (default 0)")
    options.add_overrides(parser)


def run(args: argparse.Namespace) -> None:
    job = options.load(args)
    if bool(args.points) != bool(args.out):
        raise InputError(
            "--points and --out go together: give both or neither.", code="command.option"
        )
    if args.out:
        options.require_file(args.out, "readings.csv")
        if args.out.exists():
            raise InputError(
                f"{args.out} exists, and may hold real readings. Choose another --out.",
                code="output.exists",
            )
    with terminal.show_progress() as progress:
        from spray_planner.files.atomic import replace_files
        from spray_planner.learning.gauge.points import read_points
        from spray_planner.learning.trial import TrialPart
        from spray_planner.planning.planner import Planner
        from spray_planner.simulation import booth

        marked = read_points(args.points) if args.points else None
        with progress.stage("painting"):
            trial = TrialPart.load(args.plan, job, Planner().booth(booth.in_booth(job, args.booth)))
            model = trial.film_model
            film_um = model.lay(*trial.sprays)
    counted = model.scene.counted(film_um)
    print(f"In the made-up booth: {booth.describe_film(job, model.surface, film_um, counted)}")
    if marked:
        read_um = booth.gauge_um(
            model.surface, film_um, marked.points, marked.normals, abs(args.seed)
        )
        replace_files(args.out.parent, {args.out.name: booth.readings_text(marked.number, read_um)})
        print(f"Wrote {len(read_um)} made-up readings to {args.out}")
    for warning in trial.warnings:
        terminal.warn(warning)
