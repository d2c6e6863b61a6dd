"""Command-line options that several subcommands share."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spray_planner.errors import InputError, SprayPlannerError
from spray_planner.files.units import FILM_UM, LENGTH_M

if TYPE_CHECKING:
    from spray_planner.job.schema import Job


def add_overrides(parser: argparse.ArgumentParser) -> None:
    """Add `--set KEY=VALUE`, which `overrides` and `load` read."""
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a job key, as in film.target_um=30 or 'gun.size=[0.1, 0.3]'; "
        "null removes it; may be repeated",
    )


def add_units(parser: argparse.ArgumentParser, film: bool = True) -> None:
    """Add the options that say what a table does not say itself."""
    add = parser.add_argument
    add("--position-unit", choices=LENGTH_M, help="where the header gives none (default m)")
    if film:
        add("--film-unit", choices=FILM_UM, help="where the header gives none (default um)")
    add("--decimal", choices=("point", "comma"), help="the decimal mark, for numbers like 1,250")


def overrides(args: argparse.Namespace) -> dict[str, Any]:
    """The `--set` options by dotted key. A value is written as it would be in the job file."""
    import yaml

    from spray_planner.files.yaml_file import yaml_value
    from spray_planner.job.keys import is_name

    values = {}
    for setting in args.set:
        key, _, text = (piece.strip() for piece in setting.partition("="))
        if not key or not text:
            raise InputError(
                f"--set {setting}: expected KEY=VALUE, as in film.target_um=30",
                code="command.option",
            )
        try:
            values[key] = yaml_value(text, key, is_name)
        except (yaml.YAMLError, ValueError, RecursionError):
            raise InputError(
                f"--set {setting}: the value is not a number, a word or a [list]",
                code="command.option",
            ) from None
    return values


def load(args: argparse.Namespace) -> Job:
    """The job in the file `args.job`, with the `--set` options applied."""
    from spray_planner.job.load import load_job

    return load_job(args.job, overrides(args))


def require_folder(folder: Path) -> None:
    """Refuse a folder that cannot be written before the work for it is done, and create nothing."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(
            f"cannot write to {folder}: {nearest} is a file, not a folder", code="output.unwritable"
        )
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(
            f"cannot write to {folder}: {nearest} is read-only", code="output.unwritable"
        )


def require_file(file: Path, example: str, inputs: Iterable[Path | None] = ()) -> None:
    """Likewise for `--out` as a file of the same kind as `example`, which is none of `inputs`."""
    kinds = (".yaml", ".yml") if example.endswith(".yaml") else (Path(example).suffix,)
    if file.is_dir() or file.suffix.lower() not in kinds:
        raise InputError(
            f"--out {file} must name a {kinds[0]} file, such as {file.parent / example}.",
            code="command.option",
        )
    require_not_input(file, inputs)
    require_folder(file.parent)


def require_not_input(file: Path, inputs: Iterable[Path | None]) -> None:
    if file.resolve() in [each.resolve() for each in inputs if each]:
        raise InputError(
            f"writing {file} would overwrite an input. Choose another --out.", code="output.exists"
        )


def require_ros() -> None:
    if find_spec("rclpy") is None:
        raise SprayPlannerError(
            "this command needs ROS 2. Source your installation, or in a virtual environment "
            "without ROS, install spray_planner with its [ros] extra.",
            code="install.missing",
        )
