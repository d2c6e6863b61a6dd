"""Copy a bundled example job, with its part, path and arm, into a folder."""

import argparse
import shlex
from pathlib import Path

from spray_planner.errors import InputError
from spray_planner.examples import EXAMPLES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to put the files")
    parser.add_argument(
        "--name",
        choices=EXAMPLES,
        default="door",
        help="a taught door (default), a sheet-metal cover or a stool with no path, or a planter "
        "on a turntable",
    )


def run(args: argparse.Namespace) -> None:
    from spray_planner.files.atomic import replace_files

    files = {file.name: file.read_bytes() for file in sorted(EXAMPLES[args.name].parent.iterdir())}
    for name, content in files.items():
        target = args.folder / name
        if target.exists() and target.read_bytes() != content:
            raise InputError(
                f"{target} exists and is not the example's. Choose another folder.",
                code="output.exists",
            )
    replace_files(args.folder, files)
    job, out = (shlex.quote(str(args.folder / name)) for name in ("job.yaml", "plan"))
    print(f"Wrote {', '.join(files)} to {args.folder}. Plan it with:")
    print(f"  spray-planner plan {job} --out {out}")
