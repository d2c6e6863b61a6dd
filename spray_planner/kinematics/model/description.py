"""The text of a robot's description, and the packages and meshes that it refers to."""

import os
import threading
from pathlib import Path

from spray_planner.errors import InputError
from spray_planner.files.text import read_text
from spray_planner.job.settings.robot import RobotSettings
from spray_planner.part.packages import locate, package_folders, require_package

_XACRO_LOCK = threading.Lock()  # xacro keeps its state in module globals


def read_description(robot: RobotSettings, topic_text: str | None) -> tuple[str, str]:
    """The URDF's text, with any xacro expanded, and what to call it in messages."""
    if robot.urdf is None:
        if not topic_text:
            raise InputError(
                "robot.urdf is not set, and there is no robot_description to use.",
                code="robot.missing",
            )
        return topic_text, "robot_description"
    file = locate(robot.urdf, robot)
    text = read_text(file)
    if file.suffix.lower() == ".xacro" or "<xacro:" in text:
        text = _expand_xacro(file, robot)
    return text, str(file)


def find_mesh(address: str, robot: RobotSettings) -> Path | None:
    """The file that a URDF's mesh address names, or None where there is none."""
    if address.startswith("package://"):
        package, _, inside = address.removeprefix("package://").partition("/")
        files = (folder / inside for folder in package_folders(package, robot))
    else:
        folders = [
            *([locate(robot.urdf, robot).parent] if robot.urdf else []),
            *robot.package_paths,
            Path(),
        ]
        files = (folder / address.removeprefix("file://") for folder in folders)
    return next((file for file in files if os.path.isfile(file)), None)


def _expand_xacro(file: Path, robot: RobotSettings) -> str:
    from unittest.mock import patch

    import xacro
    from xacro import substitution_args

    def find(package: str) -> str:
        return str(require_package(package, robot))

    arguments = dict(map(_xacro_argument, robot.xacro_args))
    # xacro has no hook for $(find), and by itself looks only in a sourced ROS installation.
    with _XACRO_LOCK, patch.object(substitution_args, "_eval_find", find):
        try:
            return xacro.process_file(str(file), mappings=arguments).toxml()
        except Exception as error:  # its expressions are Python, and can raise anything
            cause = getattr(error, "exc", None)
            reason = str(cause if isinstance(cause, InputError) else error)
            if isinstance(cause, substitution_args.ArgException):
                reason = f"it needs an argument: add '{cause}:=VALUE' to robot.xacro_args"
            place = (xacro.filestack or [None])[-1] or file
            raise InputError(
                f"{place}: xacro failed: {' '.join(reason.split())}", code="robot.xacro"
            ) from error


def _xacro_argument(text: str) -> tuple[str, str]:
    name, separator, value = text.partition(":=")
    if not (name and separator):
        raise InputError(
            f"robot.xacro_args: '{text}' is not of the form name:=value.", code="robot.xacro"
        )
    return name.strip(), value.strip()
