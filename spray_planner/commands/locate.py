"""Find where the part really is from touched points, and write the job with that pose."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from spray_planner.commands import options, terminal
from spray_planner.commands.numbers import positive
from spray_planner.errors import InputError, gathering

if TYPE_CHECKING:
    from spray_planner.job.schema import Job
    from spray_planner.placement.registration import Registration
    from spray_planner.placement.touched import Touched

_LARGEST_TIP_M = 0.05


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--job", type=Path, required=True, metavar="JOB", help="the job file")
    add("--points", type=Path, required=True, metavar="TABLE", help="the touched points")
    add("--out", type=Path, required=True, metavar="NEW_JOB", help="the job file to write")
    add(
        "--tip-radius",
        type=positive,
        default=0.0,
        metavar="M",
        help="for a ball whose centre was recorded, m; named places take none",
    )
    options.add_units(parser, film=False)
    options.add_overrides(parser)


def run(args: argparse.Namespace) -> None:
    job = options.load(args)
    options.require_file(args.out, "located.yaml", [args.points])
    if args.tip_radius > _LARGEST_TIP_M:
        raise InputError(
            f"--tip-radius is in metres, and {args.tip_radius:g} looks like mm.",
            code="command.option",
        )
    with terminal.show_progress() as progress, gathering() as warnings:
        from spray_planner.files.atomic import replace_files
        from spray_planner.files.readings import ReadingOptions
        from spray_planner.part.mesh_file import load_part, part_source
        from spray_planner.path.placing import part_pose
        from spray_planner.placement.located import located_job
        from spray_planner.placement.locating import Locator
        from spray_planner.placement.touched import read_touched

        touched = read_touched(args.points, ReadingOptions(args.position_unit, None, args.decimal))
        warnings += touched.warnings
        with progress.stage("locating"):
            part = load_part(*part_source(job))
            found = Locator(part, part_pose(job), touched, args.tip_radius).locate(warnings)
        files = located_job(job, found.move, args.job, args.out, options.overrides(args))
        for name in files:
            options.require_not_input(args.out.with_name(name), [args.points])
        replace_files(args.out.parent, files)
    print(_described(job, touched, found))
    if len(files) > 1:
        print(f"The planned path moved with the part, and is now {next(iter(files))}.")
    elif job.path.file and job.path.frame != "part":
        print("The taught path stays where it is. One with path.frame: part would move too.")
    print(f"Wrote {args.out}")
    for warning in warnings:
        terminal.warn(warning)


def _described(job: Job, touched: Touched, found: Registration) -> str:
    import numpy as np

    from spray_planner.outputs.text import text_table
    from spray_planner.placement.located import free_directions, located_pose

    rows = [["", "x m", "y m", "z m", "roll °", "pitch °", "yaw °"]]
    poses = {
        "as given": (job.part.pose.xyz, job.part.pose.rpy),
        "located": located_pose(job, found.move),
    }
    for title, (xyz, rpy) in poses.items():
        values = [
            *(f"{round(v, 4) + 0.0:.4f}" for v in xyz),
            *(f"{v + 0.0:.2f}" for v in np.degrees(rpy).round(2)),
        ]
        rows.append([title, *values])
    worst = int(found.miss_m.argmax())
    lines = [
        text_table(rows),
        "",
        f"Residual: {1e3 * found.rms_m:.2f} mm rms over {len(found.miss_m)} points, and at most "
        f"{1e3 * found.miss_m[worst]:.2f} mm, at {touched.labels[worst]}",
    ]
    if free := free_directions(found):
        lines.append(
            f"The points leave free {' and '.join(free)}. In those the part stays as it was."
        )
    return "\n".join(lines)
