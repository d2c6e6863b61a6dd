"""The taught path that a job names."""

import re
from pathlib import Path

from spray_planner.arrays import Array
from spray_planner.diagnostics import Location
from spray_planner.errors import InputError, reading
from spray_planner.files.tables import Table
from spray_planner.job.schema import Job
from spray_planner.job.settings.path import PathSettings
from spray_planner.path.frames import FrameTree
from spray_planner.path.placing import base_frame, moved, own_frame, same_frames
from spray_planner.path.readers.table import (
    holds_nozzle_poses,
    named_frame,
    read_path_table,
    table_readings,
)
from spray_planner.path.taught import TaughtPath
from spray_planner.planning.inputs.table_layout import chosen_reading
from spray_planner.programs.detect import language_of

_BAG = re.compile(r"metadata\.yaml|.*\.(bag|db3|mcap|zstd)")


def read_path(job: Job) -> TaughtPath:
    """The poses in `path.file`: in metres in the base frame, else as taught."""
    if (file := job.path.file) is None:
        raise InputError(
            "the job has no path.file. Name a table, a robot program or a bag, or set "
            "path.generate: true.",
            code="path.missing",
            where=Location(key="path.file"),
            overrides={"path.generate": True},
        )
    with reading(file):
        return _read(file, job)


def _read(file: Path, job: Job) -> TaughtPath:
    """Each reader is imported when it is needed, as loading them all slows every command."""
    if is_bag(file):
        from spray_planner.bags.read import open_bag
        from spray_planner.bags.recording import read_recording, taught_path

        if job.path.unit not in (None, "m"):
            raise InputError(
                f"path.unit is for tables. The poses in {file} are metres.",
                code="path.unit",
                overrides={"path.unit": None},
            )
        with open_bag(file) as bag:
            return taught_path(read_recording(bag, job))
    if file.suffix.lower() in (".json", ".yaml", ".yml"):
        from spray_planner.programs.pose_lists import read_pose_list

        table = read_pose_list(file, shut_between=job.gun.trigger == "taught")
    elif language_of(file):
        from spray_planner.programs.read import read_program

        return read_program(file, job, file_frame(job))
    else:
        table = read_path_table(file, job.path)
    if holds_nozzle_poses(table):
        return _nozzle_path(table, job)
    as_given, placement = table_readings(table, job.path, job.brush_numbers), file_frame(job)
    if job.path.frame is None and (named := named_frame(table)):
        _require_base(*named, job)
    readings = {layout: moved(path, placement) for layout, path in as_given.items()}
    if len(readings) > 1:
        return chosen_reading(readings, job, titled=bool(table.titles))
    return readings.popitem()[1]


def _nozzle_path(table: Table, job: Job) -> TaughtPath:
    """The job's keys on how to read a table were written for another, and would apply twice."""
    if job.path.on_surface:
        raise InputError(
            f"{table.file} holds the nozzle's poses, and path.on_surface would add the stand-off "
            "to them again. Set path.on_surface: false.",
            code="path.on_surface",
            overrides={"path.on_surface": False},
        )
    frame, place = named_frame(table) or (base_frame(job), "")
    [path] = table_readings(table, PathSettings(), job.brush_numbers).values()
    if frame in (base_frame(job), *same_frames(job)) or job.path.frame == base_frame(job):
        return path
    if frame not in (fixed := _fixed_frames(job)):
        _require_base(frame, place, job)
    return moved(path, fixed[frame])


def is_bag(file: Path) -> bool:
    """Whether a path file is a bag rather than a table."""
    return file.is_dir() or bool(_BAG.fullmatch(file.name))


def file_frame(job: Job) -> Array:
    """The 4×4 pose of `path.frame`, in which a table or a program gives its poses."""
    if (own := own_frame(job)) is not None:
        return own
    tree = FrameTree()
    tree.fall_back_on(base_frame(job), _fixed_frames(job))
    try:
        return tree.lookup(base_frame(job), str(job.path.frame))
    except InputError as error:
        raise InputError(
            f"path.frame: {error} Use 'part', or a fixed link of robot.urdf; or if the two are the "
            f"same, set path.frame: {base_frame(job)}.",
            code="path.frame",
            where=Location(key="path.frame"),
        ) from None


def _fixed_frames(job: Job) -> dict[str, Array]:
    if not (job.robot and job.robot.urdf):
        return same_frames(job)
    from spray_planner.kinematics.model.load import job_arm

    return same_frames(job) | job_arm(job).fixed_frames()


def _require_base(frame: str, place: str, job: Job) -> None:
    """A frame that the table names must not pass for the base frame."""
    base = base_frame(job)
    if frame != base and frame not in same_frames(job):
        known = f"Set path.frame: {frame}, or if" if frame in _fixed_frames(job) else "If"
        raise InputError(
            f"{place} names the frame '{frame}', and the plan is made in '{base}'. {known} the two "
            f"are the same, set path.frame: {base}.",
            code="path.frame",
            overrides={"path.frame": frame if known != "If" else base},
        )
