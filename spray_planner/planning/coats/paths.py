"""The poses of each coat: its own path, its part of the job's, or the whole of that again."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.job.schema import Job
from spray_planner.job.settings.coats import CoatSettings
from spray_planner.path.clean import Waypoints
from spray_planner.path.taught import LEAST_FLASH_S, TaughtPath
from spray_planner.planning.geometry.stages import GeometryStages
from spray_planner.planning.inputs.path_file import read_path


class CoatPoses(NamedTuple):
    points: Waypoints
    planned: bool
    """Whether the planner wrote them."""
    wait_s: float = 0.0
    """The taught wait after them."""


def has_own_path(coat: CoatSettings) -> bool:
    return bool(coat.path.file or coat.path.generate)


def coat_poses(stages: GeometryStages, taught: TaughtPath | None) -> list[CoatPoses | None]:
    """None for a coat whose path is to be made. Coats that share a path get the same object."""
    job = stages.job
    sharing = [name for name, coat in job.coats.items() if not has_own_path(coat)]
    found = dict(zip(sharing, _shared(stages, taught, len(sharing)), strict=True))
    for name, coat in job.coats.items():
        if coat.path.file:
            own = replace(stages, job=with_own_path(job, coat), cache=stages.cache.of(name))
            path = read_path(own.job)
            found[name] = CoatPoses(own.waypoints(path), path.planned)
        if coat.stroke_direction and (poses := found.get(name)) and not poses.planned:
            key = f"coats.{name}.stroke_direction"
            text = f"The path of coat {name} is given, so {key} is not used."
            stages.warnings.append(Diagnostic("input.unused", text, Location(key=key), {key: None}))
    return [found.get(name) for name in job.coats]


def with_own_path(job: Job, coat: CoatSettings) -> Job:
    own = {"file": coat.path.file, "topic": coat.path.topic or job.path.topic, "generate": False}
    return job.model_copy(update={"path": job.path.model_copy(update=own)})


def in_reverse(points: Waypoints) -> Waypoints:
    """The same sprays, from the last to the first."""
    back = points.take(np.arange(len(points.xyz))[::-1])
    return replace(back, gun=np.r_[back.gun[1:], False], brush=np.roll(back.brush, -1))


def _shared(
    stages: GeometryStages, taught: TaughtPath | None, count: int
) -> list[CoatPoses | None]:
    if taught is None or not count:
        return [None] * count
    points = stages.waypoints(taught)
    starts, marks = _coat_starts(taught, points)
    if not len(starts) or count == 1:
        return [CoatPoses(points, taught.planned)] * count
    if len(starts) + 1 != count:
        raise InputError(
            f"the path has {len(starts) + 1} coats, by its {marks}, and {count} of the job's coats "
            "use it. List as many under coats, or give each coat its own path.",
            code="coat.count",
            where=Location(key="coats", pose=int(points.number[starts[0]])),
        )
    found: list[CoatPoses | None] = []
    for start, end in pairwise([0, *starts, len(points.xyz)]):
        # A planned table leaves out the move between two coats; a taught one runs on.
        part = points.take(np.arange(start, min(end + (not taught.planned), len(points.xyz))))
        wait_s = float(points.wait_s[end]) if end < len(points.xyz) else 0.0
        found.append(CoatPoses(part, taught.planned, wait_s))
    return found


def _coat_starts(taught: TaughtPath, points: Waypoints) -> tuple[Array, str]:
    """The first pose of each coat but the first, and what in the path says so."""
    if taught.coat is not None:
        coat = np.asarray(taught.coat)[points.number]
        for at in np.flatnonzero(np.diff(coat) < 0)[:1] + 1:
            raise InputError(
                f"pose {points.number[at]} of the path goes back from coat {coat[at - 1]} to coat "
                f"{coat[at]}. Give the coats in their order.",
                code="coat.count",
                where=Location(pose=int(points.number[at])),
            )
        return np.flatnonzero(np.diff(coat)) + 1, "coat column"
    sprayed = np.r_[0, np.cumsum(points.gun[:-1])]
    inner = (points.wait_s >= LEAST_FLASH_S) & (sprayed > 0) & (sprayed < sprayed[-1])
    starts = np.flatnonzero(inner)
    return starts[np.diff(sprayed[starts], prepend=0) > 0], "waits"
