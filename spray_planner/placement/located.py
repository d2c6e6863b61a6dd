"""The job with its part where it was found, and the directions in which it was not."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import null_space, orth
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array, lengths
from spray_planner.job.edit import edited_job
from spray_planner.job.schema import Job
from spray_planner.path.placing import part_pose
from spray_planner.placement.new_job import moved_path, rounded, taught_paths, turned_directions
from spray_planner.placement.registration import Registration
from spray_planner.planning.inputs.path_file import read_path

_ALONG = 0.98  # a cosine


def located_pose(job: Job, move: Array) -> tuple[list[float], list[float]]:
    """`part.pose.xyz` and `.rpy` after the move."""
    pose = move @ part_pose(job)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Gimbal lock")  # either set of angles is right
        return rounded(pose[:3, 3]), rounded(Rotation.from_matrix(pose[:3, :3]).as_euler("xyz"))


def located_job(
    job: Job, move: Array, source: Path, target: Path, overrides: Mapping[str, Any]
) -> dict[str, str]:
    """The text of each file to write beside `target`, by name.

    A path that the planner made moves with the part. Any other was taught in the cell, and stays.
    """
    changes, files = dict(overrides), dict[str, str]()
    changes["part.pose.xyz"], changes["part.pose.rpy"] = located_pose(job, move)
    changes |= turned_directions(job, move)
    if job.departures.shift:  # it stood for what is now measured
        changes["departures.shift"] = [0, 0, 0]
    for key, own in taught_paths(job).items():
        file = own.path.file
        if file and file.suffix == ".csv" and file.is_file() and (path := read_path(own)).planned:
            table, keys = moved_path(job, path, move, target, key)
            files, changes = files | table, changes | keys
    return files | {target.name: edited_job(source, changes, target.parent)}


def free_directions(found: Registration) -> list[str]:
    """In words, along the plan's axes where they can be."""
    if not len(found.free):
        return []
    turning = found.free[:, 3:]
    _, sizes, axes = np.linalg.svd(turning)
    turns = axes[: np.sum(sizes > 0.2)]
    still = null_space((turning @ turns.T).T) if len(turns) else np.eye(len(turning))
    shifts = orth(found.free[:, :3].T @ still).T if still.size else np.empty((0, 3))
    return [
        f"a {kind} {_named(each)}"
        for kind, span in (("shift along", shifts), ("turn about", turns))
        for each in _basis(span)
    ]


def _basis(span: Array) -> list[Array]:
    """Of the space of these orthonormal rows, with as many of the frame's own axes as it holds."""
    own = [axis for axis in np.eye(3) if len(span) and lengths(span @ axis) > _ALONG]
    rest = span - sum((np.outer(span @ axis, axis) for axis in own), np.zeros_like(span))
    return [*own, *np.linalg.svd(rest)[2][: len(span) - len(own)]] if len(span) else []


def _named(direction: Array) -> str:
    k = int(np.abs(direction).argmax())
    if abs(direction[k]) > _ALONG:
        return "XYZ"[k]
    return "({:.2f}, {:.2f}, {:.2f})".format(*(np.sign(direction[k]) * direction).round(2) + 0.0)
