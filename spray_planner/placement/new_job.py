"""The files of the job with its part in a new place."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from spray_planner.arrays import Array
from spray_planner.job.edit import edited_job
from spray_planner.job.schema import Job
from spray_planner.path.placing import base_frame, moved
from spray_planner.path.readers.table import path_text
from spray_planner.path.taught import TaughtPath
from spray_planner.placement.task import PlacingTask
from spray_planner.planning.coats.paths import with_own_path
from spray_planner.planning.geometry.waypoints import PoseSettings, nozzle_waypoints
from spray_planner.planning.inputs.path_file import read_path


def placed_pose(task: PlacingTask, move: Array) -> tuple[list[float], list[float]]:
    """`part.pose.xyz` and `.rpy` after the move."""
    roll, pitch, yaw = task.job.part.pose.rpy
    if move[3]:
        yaw = round(float((yaw + move[3] + np.pi) % (2 * np.pi) - np.pi), 6) + 0.0
    return rounded(task.origins(move[None])[0]), [roll, pitch, yaw]


def placed_job(
    task: PlacingTask, move: Array, source: Path, target: Path, overrides: Mapping[str, Any]
) -> dict[str, str]:
    """The text of each file to write beside `target`, by name. `source` is the job's own file.

    What is given in the path's frame and belongs to the part moves with it.
    """
    job, [transform], files = task.job, task.transforms(move[None]), dict[str, str]()
    changes = dict(overrides)
    changes["part.pose.xyz"], rpy = placed_pose(task, move)
    if move[3]:
        changes["part.pose.rpy"] = rpy
        changes |= turned_directions(job, transform)
    for key, own in taught_paths(job).items() if move.any() else ():
        path = read_path(own)
        points = nozzle_waypoints(path, PoseSettings.of(job.path), task.booth.reference_model)[0]
        nozzle = TaughtPath(
            *(points.xyz, points.quat_xyzw, points.gun),
            stroke=points.stroke if points.stroke.any() else None,
            brush=None if points.brushes is None else np.maximum(points.brush, 0),
            coat=None if path.coat is None else path.coat[points.number],
            wait_s=points.wait_s if points.wait_s.any() else None,
        )
        table, keys = moved_path(job, nozzle, transform, target, key)
        files, changes = files | table, changes | keys
    return files | {target.name: edited_job(source, changes, target.parent)}


def taught_paths(job: Job) -> dict[str, Job]:
    """For each file of poses that do not ride on the part: the job with that for its path, by the
    key that names it."""
    own = {"path.file": job} | {
        f"coats.{name}.path.file": with_own_path(job, coat) for name, coat in job.coats.items()
    }
    return {key: each for key, each in own.items() if each.path.file and job.path.frame != "part"}


def turned_directions(job: Job, move: Array) -> dict[str, Any]:
    """The job's stroke directions after this 4×4 move of the part, by key."""
    groups: dict[str, Any] = {"path": job.path}
    groups |= {f"regions.{name}": own for name, own in job.regions.items()}
    groups |= {f"coats.{name}": own for name, own in job.coats.items()}
    return {
        f"{key}.stroke_direction": rounded(move[:3, :3] @ direction)
        for key, group in groups.items()
        if (direction := getattr(group, "stroke_direction", None))
    }


def moved_path(
    job: Job, path: TaughtPath, move: Array, target: Path, key: str
) -> tuple[dict[str, str], dict[str, Any]]:
    """The table of the nozzle's poses after the move, by its name beside `target`; and the keys
    that put it in the place of the file `key`."""
    coat = re.sub(r"\W", "_", key.removeprefix("coats.").removesuffix("path.file"))
    table = target.with_name(f"{target.stem}_{coat}path.csv")
    changes: dict[str, Any] = {key: str(table.absolute())}
    changes |= {"path.on_surface": False} if job.path.on_surface else {}
    return {table.name: path_text(moved(path, move), base_frame(job))}, changes


def rounded(vector: Array) -> list[float]:
    return [float(each) for each in vector.round(6) + 0.0]
