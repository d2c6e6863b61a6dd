"""Write a commented job for your mesh, for which the planner makes the path unless you have one."""

import argparse
import math
import shlex
from pathlib import Path

from spray_planner.commands import options, terminal
from spray_planner.commands.numbers import positive
from spray_planner.diagnostics import Diagnostic
from spray_planner.errors import InputError

_OVERLAP, _MOST_OVERLAP = 0.6, 0.95


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "mesh",
        type=Path,
        metavar="MESH",
        help="the part: STL, OBJ, PLY, COLLADA, glTF, 3MF or STEP",
    )
    add("--out", type=Path, default=Path(), metavar="DIR", help="the job's folder (default: here)")
    add("--gun", type=Path, metavar="FILE", help="a gun file from calibrate; else a stand-in fan")
    add("--target-um", type=positive, default=25.0, metavar="UM", help="mean film (default 25)")
    add("--scale", type=positive, help="the mesh's factor to metres; by default from its size")
    add(
        "--facing",
        type=float,
        nargs=3,
        metavar=("X", "Y", "Z"),
        help="the direction in which the side to paint looks; by default all of the part",
    )
    path = parser.add_mutually_exclusive_group().add_argument
    path("--path", type=Path, metavar="FILE", help="your own path, in place of the planner's")
    path(
        "--overlap",
        type=float,
        metavar="SHARE",
        help=f"use a plain raster, whose strokes overlap by this share, such as {_OVERLAP}",
    )
    add("--plan", action="store_true", help="also plan the job, into DIR/plan")
    add("--force", action="store_true", help="replace an existing job.yaml and path.csv")


def run(args: argparse.Namespace) -> None:
    _check(args)
    from spray_planner.files.atomic import replace_files
    from spray_planner.job.settings.part import PartSettings
    from spray_planner.path.readers.table import path_text
    from spray_planner.starter.draft import draft_job, leave_path_to_planner
    from spray_planner.starter.text import job_text

    overlap = _OVERLAP if args.overlap is None else args.overlap
    part = PartSettings(mesh=args.mesh, scale=args.scale, facing=args.facing)
    draft = draft_job(part, args.gun, args.target_um, None if args.path else overlap)
    if not args.path and args.overlap is None:
        leave_path_to_planner(draft, whole=args.facing is None)
    files = {"job.yaml": job_text(draft, args.path or args.out / "path.csv", args.out)}
    if draft.raster is not None:
        files["path.csv"] = path_text(draft.raster)
    replace_files(args.out, files)
    job, plan = args.out / "job.yaml", args.out / "plan"
    print(*draft.notes, f"\nWrote {', '.join(files)} to {args.out}.", sep="\n")
    for warning in [*draft.warnings, *(_path_faults(job) if args.path else ())]:
        terminal.warn(warning)
    if args.plan:
        from spray_planner.commands import plan as planning

        parser = argparse.ArgumentParser()
        planning.add_arguments(parser)
        print()
        planning.run(parser.parse_args([f"--out={plan}", "--", str(job)]))
    else:
        print(f"Next:\n  {shlex.join(['spray-planner', 'plan', str(job), '--out', str(plan)])}")


def _path_faults(file: Path) -> list[Diagnostic]:
    """What `plan` would say of the path. The cure is a key of the job, so the job stays."""
    from spray_planner.job.load import load_job
    from spray_planner.planning.geometry.waypoints import PoseSettings, nozzle_waypoints
    from spray_planner.planning.inputs.path_file import read_path
    from spray_planner.planning.planner import Planner

    try:
        job = load_job(file)
        film_model = Planner().booth(job).film_model
        return nozzle_waypoints(read_path(job), PoseSettings.of(job.path), film_model)[1]
    except InputError as error:
        return list(error.diagnostics)


def _check(args: argparse.Namespace) -> None:
    if not 0 <= (args.overlap or 0) <= _MOST_OVERLAP:
        raise InputError(
            f"--overlap is a share from 0 to {_MOST_OVERLAP}, not {args.overlap:g}.",
            code="command.option",
        )
    if args.facing and not 0 < math.hypot(*args.facing) < math.inf:
        raise InputError("--facing must be a direction, such as 0 0 1.", code="command.option")
    if args.path and not args.path.exists():
        raise InputError(f"--path {args.path} does not exist.", code="file.missing")
    options.require_folder(args.out)
    for name in ["job.yaml"] if args.path else ["job.yaml", "path.csv"]:
        if (args.out / name).exists() and not args.force:
            raise InputError(
                f"{args.out / name} exists. Give another --out, or --force.", code="output.exists"
            )
