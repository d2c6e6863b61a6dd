"""Command-line options that several subcommands share."""

from __future__ import annotations

import argparse
import os
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spray_planner.errors import InputError, SprayPlannerError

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


def require_ros() -> None:
    if find_spec("rclpy") is None:
        raise SprayPlannerError(
            "this command needs ROS 2. Source your installation, or in a virtual environment "
            "without ROS, install spray_planner with its [ros] extra.",
            code="install.missing",
        )
