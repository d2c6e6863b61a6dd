"""Write a saved plan as a program for an ABB, KUKA, FANUC or Universal Robots controller."""

import argparse
from pathlib import Path

from spray_planner.commands import options, terminal

FORMATS = ("rapid", "krl", "ls", "urscript")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("plan", type=Path, metavar="PLAN", help="the folder that `plan --out` wrote")
    add("--job", type=Path, required=True, metavar="JOB", help="the job that it was made for")
    add("--format", choices=FORMATS, required=True, help="the controller's language")
    add("--out", type=Path, metavar="DIR", help="where to write (default: PLAN/FORMAT)")
    add("--name", help="the program's name (default: paint_ and the part's)")
    add("--gun-signal", metavar="OUTPUT", help="the gun's output (default: program.gun_signal)")
    add(
        "--brush-signal",
        metavar="OUTPUT",
        help="the group output for the brush's number (default: program.brush_signal)",
    )
    add(
        "--paint-words",
        action="store_true",
        help="for rapid and ls, unverified: a paint robot's own words in place of outputs",
    )
    options.add_overrides(parser)


def run(args: argparse.Namespace) -> None:
    job, out = options.load(args), args.out or args.plan / args.format
    options.require_folder(out)
    with terminal.show_progress() as progress:
        from spray_planner.compiled import one_blas_thread
        from spray_planner.export.destination import destination
        from spray_planner.export.exporter import export
        from spray_planner.export.folder import write_export
        from spray_planner.export.source import load_source
        from spray_planner.outputs.text import figures_table

        with one_blas_thread():
            with progress.stage("checking the plan"):
                source = load_source(args.plan, job)
            arm = source.cell.arm if source.cell else None
            signals = args.gun_signal, args.brush_signal, args.paint_words
            to = destination(job, arm, args.format, args.name, *signals)
            made = export(source, to, progress)
    removed = write_export(out, made.files, job.path.file)
    moves, speeds = len(made.listing.targets), len(made.listing.speeds_m_s)
    print(figures_table({"planned": source.figures, "program, simulated": made.figures}))
    print(f"\nPlan {source.identity}, as {moves} moves at {speeds} speeds")
    print(f"Wrote {', '.join(made.files)} to {out}")
    if removed:
        print(f"Removed {', '.join(removed)}, which an earlier export of this name had split off")
    print("No export has run on a real controller. Run it dry first, or in the maker's simulator.")
    for warning in made.warnings:
        terminal.warn(warning)
