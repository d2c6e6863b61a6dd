"""What `demo` and `replay` share: a job through the ROS nodes, and its results."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from spray_planner.commands import options, terminal
from spray_planner.diagnostics import Diagnostic
from spray_planner.errors import InputError

if TYPE_CHECKING:
    from spray_planner.job.schema import Job
    from spray_planner.planning.results.plan import Plan
    from spray_planner.progress import Progress
    from spray_planner.ros.demo.simulated_run import SimulatedRun

PICTURE, BAG = "film.png", "run"
_TITLES = "constant speed", "planned", "simulated"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--rate",
        type=float,
        default=8.0,
        metavar="R",
        help="run at up to R times real time (default: %(default)g)",
    )
    parser.add_argument(
        "--booth", type=Path, metavar="FILE", help="a booth file that only the simulated gun knows"
    )
    parser.add_argument("--no-report", action="store_true", help="leave out report.html")
    options.add_overrides(parser)


def simulate(job: Job, args: argparse.Namespace, record: bool, booth: Path | None) -> None:
    with terminal.show_progress() as progress:
        plan, ran, written = paint_part(job, args, args.out, booth, progress, record)
    from spray_planner.outputs.text import figures_table

    figures = ran.constant_speed, ran.planned, ran.simulated
    print(figures_table(dict(zip(_TITLES, figures, strict=True))))
    print("", *plan.verdict.lines(), sep="\n")
    written += [f"the bag {BAG}/"] * record
    print(f"\nWrote {', '.join(written)} to {args.out}")
    for warning in plan.diagnostics:
        terminal.warn(warning)
    if not math.isclose(plan.figures.time_s, ran.planned.time_s, rel_tol=1e-3):
        terminal.warn(
            Diagnostic(
                "simulation.differs",
                "the node's plan, shown above, differs from the one in the files.",
            )
        )


def paint_part(
    job: Job,
    args: argparse.Namespace,
    out: Path,
    booth: Path | None,
    progress: Progress,
    record: bool = False,
) -> tuple[Plan, SimulatedRun, list[str]]:
    """Also gives the names of the files that it has written into `out`.

    The job is planned here too: a fault then shows before any process starts, and the report
    needs more of a plan than the node publishes.
    """
    _require_runnable(job, args.rate)
    options.require_folder(out)
    from spray_planner.files.atomic import replace_files
    from spray_planner.job.load import load_departures
    from spray_planner.outputs.picture import film_picture
    from spray_planner.outputs.write import plan_files
    from spray_planner.planning.inputs.path_file import read_path
    from spray_planner.planning.planner import Planner
    from spray_planner.ros.demo.simulated_run import run_simulated

    if args.booth:
        load_departures(args.booth)
    path = None if job.path.is_generated else read_path(job)
    plan = Planner().plan(job, path, progress=progress)
    ran = run_simulated(job, path, args.rate, progress, record, booth)
    with progress.stage("writing"):
        films_um = plan.films.constant_speed_um, plan.films.planned_um, ran.film_um
        films = dict(zip(_TITLES, films_um, strict=True))
        files = plan_files(plan, not args.no_report, (ran.simulated, ran.film_um))
        files[PICTURE] = film_picture(
            plan.film_model, films, plan.films.counted, plan.films.unjudged
        )
        if ran.recorder:
            ran.recorder.save(out / BAG)
        replace_files(out, files)
    return plan, ran, [name for name, content in files.items() if content]


def _require_runnable(job: Job, rate: float) -> None:
    if not 0.01 <= rate <= 1000:
        raise InputError(
            f"--rate must be between 0.01 and 1000, not {rate:g}.", code="command.option"
        )
    if job.robot is None or job.robot.urdf is None:
        raise InputError("the simulated arm needs a job with robot.urdf.", code="robot.missing")
    if job.ideal:
        raise InputError(
            "an ideal plan ignores every limit, and is never run. Remove `ideal`.",
            code="plan.ideal",
        )
    options.require_ros()
