"""The files that a job names as `package://name/...`."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from spray_planner.errors import InputError
from spray_planner.job.settings.robot import RobotSettings


def locate(file: Path, robot: RobotSettings | None) -> Path:
    """The file itself, or its place in its package."""
    if file.parts[:1] != ("package:",) or len(file.parts) < 3:
        return file
    return require_package(file.parts[1], robot).joinpath(*file.parts[2:])


def require_package(package: str, robot: RobotSettings | None) -> Path:
    for folder in package_folders(package, robot):
        return folder
    where = "robot.package_paths" if robot else "ROS_PACKAGE_PATH"
    raise InputError(
        f"package '{package}' was not found: add the folder that holds it to {where}, or source "
        "the workspace.",
        code="file.missing",
    )


def package_folders(package: str, robot: RobotSettings | None) -> Iterator[Path]:
    """Folders that may be `package`: in `package_paths`, around the URDF, then in ROS."""
    if robot:
        yield from _among(package, robot.package_paths, deep=True)
        if robot.urdf and robot.urdf.parts[:1] != ("package:",):
            yield from _among(package, tuple(robot.urdf.resolve().parents), deep=False)
    for prefix in _listed("AMENT_PREFIX_PATH"):
        if os.path.exists(prefix / "share/ament_index/resource_index/packages" / package):
            yield prefix / "share" / package
    yield from _among(package, _listed("ROS_PACKAGE_PATH"), deep=True)


def _listed(variable: str) -> tuple[Path, ...]:
    return tuple(map(Path, filter(None, os.environ.get(variable, "").split(os.pathsep))))


def _among(package: str, folders: tuple[Path, ...], deep: bool) -> Iterator[Path]:
    for folder in folders:
        if package in (folder.name, _package_name(folder)):
            yield folder
        inside = [folder / package]
        if deep:
            inside += [folder / "share" / package, *sorted(folder.glob(f"*/{package}"))]
        yield from filter(os.path.isdir, inside)


def _package_name(folder: Path) -> str | None:
    """A clone's folder is often not named after the package in it."""
    with suppress(OSError, ElementTree.ParseError):
        return ElementTree.parse(folder / "package.xml").findtext("name", "").strip()
    return None
