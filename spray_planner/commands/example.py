"""Copy the bundled example job, with its part, path and arm, into a folder."""

import argparse
import shlex
from pathlib import Path

from spray_planner.errors import InputError
from spray_planner.examples import EXAMPLE_JOB


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to put the files")


def run(args: argparse.Namespace) -> None:
    from spray_planner.files.atomic import replace_files

    files = {file.name: file.read_bytes() for file in sorted(EXAMPLE_JOB.parent.iterdir())}
    for name, content in files.items():
        target = args.folder / name
        if target.exists() and target.read_bytes() != content:
            raise InputError(f"{target} exists and is not the example's. Choose another folder.")
    replace_files(args.folder, files)
    job, out = (shlex.quote(str(args.folder / name)) for name in (EXAMPLE_JOB.name, "plan"))
    print(f"Wrote {', '.join(files)} to {args.folder}. Plan it with:")
    print(f"  spray-planner plan {job} --out {out}")
