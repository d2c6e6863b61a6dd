"""Write a saved plan as a program for an ABB, KUKA, FANUC or Universal Robots controller."""

import argparse
import re
from pathlib import Path

from spray_planner.commands import options, terminal
from spray_planner.errors import InputError

FORMATS = ("rapid", "krl", "ls", "urscript")
_NAME_LENGTH = 20  # with the number of a further file, the 24 that KRL allows
_RESERVED = re.compile(
    r"(end)?(module|proc|func|trap|record|test|if|for|while|loop|switch|spline|def(dat|fct)?)|end|"
    r"and|or|not|true|false|else|then|return|exit|goto|case|default|const|var|pers|local|global|"
    r"task|mod|div|do|to|from|step|with|wait|halt|error|s?(ptp|lin|circ)|move\w{0,4}|sleep|"
    r"int|real|bool|char|frame|pos|axis|bas|set|reset|stop|sec|thread|trigger|signal",
    re.IGNORECASE,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("plan", type=Path, metavar="PLAN", help="the folder that `plan --out` wrote")
    add("--job", type=Path, required=True, metavar="JOB", help="the job that it was made for")
    add("--format", choices=FORMATS, required=True, help="the controller's language")
    add("--out", type=Path, metavar="DIR", help="where to write (default: PLAN/FORMAT)")
    add("--name", help="the program's name (default: paint_ and the part's)")
    add("--gun-signal", metavar="OUTPUT", help="the gun's output (default: program.gun_signal)")
    options.add_overrides(parser)


def run(args: argparse.Namespace) -> None:
    job, out = options.load(args), args.out or args.plan / args.format
    name = args.name or re.sub(r"[^A-Za-z0-9]+", "_", f"paint_{job.part.mesh.stem}")[:_NAME_LENGTH]
    if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) or len(name) > _NAME_LENGTH:
        raise InputError(
            f"--name must be a letter and up to {_NAME_LENGTH - 1} more letters, digits or _.",
            code="export.name",
        )
    if _RESERVED.fullmatch(name):
        raise InputError(
            f"--name {name} is a word of the robots' languages. Choose another.", code="export.name"
        )
    options.require_folder(out)
    with terminal.show_progress() as progress:
        from spray_planner.compiled import one_blas_thread
        from spray_planner.export.exporter import Exporter
        from spray_planner.export.source import load_source
        from spray_planner.files.atomic import replace_files
        from spray_planner.outputs.text import figures_table

        with one_blas_thread():
            with progress.stage("checking the plan"):
                source = load_source(args.plan, job)
            export = Exporter(source, args.format, name, args.gun_signal).export(progress)
    main = Path(next(iter(export.files)))
    stale = {file.name: None for file in out.glob(f"{main.stem}_[0-9][0-9]{main.suffix}")}
    files = {**stale, **export.files}
    if job.path.file and job.path.file.resolve() in {(out / each).resolve() for each in files}:
        raise InputError(
            f"this would replace {job.path.file}. Choose another --out or --name.",
            code="output.exists",
        )
    replace_files(out, files)
    print(figures_table({"planned": source.figures, "program, simulated": export.figures}))
    print(f"\nPlan {source.identity}, as {export.moves} moves")
    print(f"Wrote {', '.join(export.files)} to {out}")
    print("No export has run on a real controller. Run it dry first, or in the maker's simulator.")
    for warning in export.warnings:
        terminal.warn(warning)
