"""Find where the arm reaches most of the part in one posture, and write the job with that pose."""

from __future__ import annotations

import argparse
import math
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from spray_planner.commands import options, terminal
from spray_planner.errors import InputError

if TYPE_CHECKING:
    from spray_planner.placement.search import PlaceBounds, Placement
    from spray_planner.placement.task import PlacingTask

_FARTHEST_M, _MOST_TURN_DEG = 100, 360


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", type=Path, metavar="JOB", help="the job file")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="NEW_JOB", help="the job file to write"
    )
    usual = "anywhere", "anywhere", "with the part not below the arm's base"
    for axis, default in zip("xyz", usual, strict=True):
        text = f"bounds on the {axis} of part.pose.xyz, m; by default {default}"
        parser.add_argument(f"--{axis}", type=float, nargs=2, metavar=("MIN", "MAX"), help=text)
    parser.add_argument(
        "--turn-deg",
        type=float,
        nargs=2,
        metavar=("MIN", "MAX"),
        help="bounds on the turn about the vertical, from the job's pose; by default any",
    )
    options.add_overrides(parser)


def run(args: argparse.Namespace) -> None:
    job, bounds = options.load(args), _bounds(args)
    if args.out.is_dir():
        raise InputError(
            f"--out {args.out} is a folder. Name a job file, such as {args.out / 'job.yaml'}.",
            code="output.unwritable",
        )
    options.require_folder(args.out.parent)
    with terminal.show_progress() as progress:
        from spray_planner.compiled import one_blas_thread
        from spray_planner.files.atomic import replace_files
        from spray_planner.placement.new_job import placed_job
        from spray_planner.placement.search import best_placement
        from spray_planner.placement.task import PlacingTask
        from spray_planner.planning.planner import Planner

        with progress.stage("part"), one_blas_thread():
            task = PlacingTask.of(job, Planner().booth(job))
        with progress.stage("placing"), one_blas_thread():
            found = best_placement(task, bounds, progress)
        files = placed_job(task, found.move, args.job, args.out, options.overrides(args))
        replace_files(args.out.parent, files)
    print(_described(task, found))
    if len(files) > 1:
        print(f"The taught path moved with the part, and is now {next(iter(files))}.")
    elif not (job.path.file or job.path.generate) and found.move.any():
        print("A path that is taught on a topic does not move with the part: teach it there.")
    print(f"Wrote {args.out}. Only single poses were checked, so plan it to be sure:")
    out = shlex.quote(str(args.out)), shlex.quote(str(args.out.parent / "plan"))
    print("  spray-planner plan {} --out {}".format(*out))
    for warning in task.booth.warnings:
        terminal.warn(warning)


def _bounds(args: argparse.Namespace) -> PlaceBounds:
    from spray_planner.placement.search import PlaceBounds

    given = {"--x": args.x, "--y": args.y, "--z": args.z, "--turn-deg": args.turn_deg}
    for option, pair in given.items():
        most, unit = (_MOST_TURN_DEG, "degrees") if "deg" in option else (_FARTHEST_M, "metres")
        if pair and not -most <= pair[0] <= pair[1] <= most:
            raise InputError(
                f"{option} {pair[0]:g} {pair[1]:g}: give the least and then the most, in {unit}, "
                f"within ±{most}.",
                code="command.option",
            )
    turn = args.turn_deg and [math.radians(each) for each in args.turn_deg]
    pairs = args.x, args.y, args.z, turn
    return PlaceBounds(*((pair[0], pair[1]) if pair else None for pair in pairs))


def _described(task: PlacingTask, found: Placement) -> str:
    from spray_planner.outputs.text import text_table
    from spray_planner.placement.new_job import placed_pose

    what, pose = "path" if task.taught else "area", task.job.part.pose
    rows = [["", "x m", "y m", "z m", "yaw °", f"{what} reached", "margin"]]
    for title, (xyz, rpy), reached in (
        ("as given", (pose.xyz, pose.rpy), found.before),
        ("placed", placed_pose(task, found.move), found.after),
    ):
        place = [*(f"{each:.3f}" for each in xyz), f"{math.degrees(rpy[2]):.0f}"]
        rows.append([title, *place, f"{reached.share:.0%}", f"{reached.margin:.0%}"])
    lines = [
        text_table(rows),
        "",
        "Reached is in one posture. A margin of 0 is at a joint's limit or a singularity.",
    ]
    if not found.move.any():
        lines.append("No better place was found, so the part stays where it is.")
    if found.after.share < 1:
        lines.append(f"The rest of the {what} may need another posture, or another set-up.")
    return "\n".join(lines)
