"""A trial part: a saved plan, as it was sprayed on the job's part."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from spray_planner.arrays import Array, lengths, poses_from, subdivided
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.motion import Sprays, sprays_of
from spray_planner.deposition.probe_model import ProbeModel, widened_envelope
from spray_planner.deposition.probes import Probes
from spray_planner.deposition.visibility import Visibility
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.job.schema import Job
from spray_planner.kinematics.model.arm import Arm
from spray_planner.outputs import saved
from spray_planner.path.brushes import require_brushes
from spray_planner.planning.cell import Booth
from spray_planner.planning.inputs.identity import TAUGHT_PATH, in_words, with_path
from spray_planner.planning.inputs.path_file import read_path
from spray_planner.trajectory.build import tool_motion
from spray_planner.trajectory.spline import Trajectory
from spray_planner.trajectory.strokes import stroke_numbers
from spray_planner.trajectory.tool import ToolMotion

_THE_PART = ("part.mesh", "part.scale", "part.pose", "part.link", "part.copies")
_THE_PATH = ("path.", "program.", "coats.")
_THE_GUN = ("gun.", "brushes.")
_WIDER, _MARGIN_M = 0.25, 0.02  # room for any departures that a fit may try
_AREA_PROBES = 400
_STEP_M = 0.01
FAINT = 0.1
"""Of the mean film. Where the model lays less, a reading's ratio to it means nothing."""


@dataclass(frozen=True, eq=False)
class TrialPart:
    film_model: FilmModel
    tool: ToolMotion
    summary: dict[str, Any]
    """The plan's."""
    sprays: Sprays
    on_jobs_path: bool
    """Whether planning the job again gives these very strokes, whatever the model."""
    warnings: tuple[Diagnostic, ...] = ()
    brushes: tuple[int, ...] = ()
    """The numbers of those that are fitted, on all the parts. By default, this one's."""

    @classmethod
    def load(cls, folder: Path, job: Job, booth: Booth) -> "TrialPart":
        summary, changed = saved.read_summary(folder), saved.changes_since_saved(folder, job)
        if summary.get("ideal"):
            raise InputError(
                f"the plan in {folder} is ideal: no arm can spray it.", code="plan.ideal"
            )
        if part := {key: text for key, text in changed.items() if key.startswith(_THE_PART)}:
            raise InputError(
                f"the plan in {folder} is for another part: {in_words(part)}. Give the job that "
                "it was planned with.",
                code="plan.other_job",
            )
        warnings = []
        if gun := {key: text for key, text in changed.items() if key.startswith(_THE_GUN)}:
            text = (
                f"The plan in {folder} was made for another gun: {in_words(gun)}. The part is "
                "taken to be sprayed with the job's."
            )
            warnings.append(Diagnostic("plan.other_job", text, Location(folder)))
        film_model, tool = booth.film_model, saved.read_tool(folder)
        if booth.arm and "limits.max_points" in summary.get("inputs", ()):
            tool = _filled_in(tool, saved.read_joints(folder), booth.arm)
        if tool.brush is not None:
            require_brushes(tool.brush[tool.gun], job.brush_numbers, f"the plan in {folder}")
        poses = poses_from(tool.xyz, tool.quat_xyzw)
        sprays = sprays_of(film_model, tool.time_s, poses, tool.gun, tool.brush)
        on_jobs_path = (
            job.path.file is not None
            and not summary.get("moved")
            and not any(coat.path.generate for coat in job.coats.values())
            and (tool.brush is None or read_path(job).brush is not None)
            and _has_jobs_poses(summary, job)
            and not any(key.startswith(_THE_PATH) for key in changed)
        )
        return cls(film_model, tool, summary, sprays, on_jobs_path, tuple(warnings))

    def on(self, probes: Probes) -> ProbeModel:
        model, scene = self.film_model, self.film_model.scene
        brushes = model.by_number(self.brushes or np.unique(self.sprays.brush))
        envelope = widened_envelope(model.in_use(self.sprays.brush), _WIDER, _MARGIN_M)
        visibility = Visibility.cast(scene, probes, self.sprays.poses, envelope, every_ray=True)
        return ProbeModel(brushes, self.sprays, probes, visibility)

    def at(self, points: Array, normals: Array) -> ProbeModel:
        """For points on the mesh."""
        probes, correction = Probes.on_mesh(points, normals), self.film_model.scene.correction
        if correction:
            probes = replace(probes, correction=correction.factor(points, normals))
        return self.on(probes)

    @cached_property
    def coated(self) -> ProbeModel:
        """On a few samples that stand for the area which the plan coats."""
        surface = self.film_model.surface
        spread = Probes.spread(surface, surface.area_m2 * surface.to_paint, _AREA_PROBES)
        film_um = self.on(spread).film_um()
        if not film_um.any():
            raise InputError("the plan never sprays this job's part.", code="path.misses_part")
        wet = film_um > FAINT * np.median(film_um[film_um > 0])
        weight = spread.weight[wet]
        return self.on(Probes.at(surface, spread.sample[wet], weight / weight.sum()))

    @cached_property
    def mean_um(self) -> float:
        return float(self.coated.probes.weight @ self.coated.film_um())


def _filled_in(tool: ToolMotion, joints: Trajectory, arm: Arm) -> ToolMotion:
    """A plan for a controller that takes few points has curves between them."""
    if joints.names != arm.names or len(joints.time_s) != len(tool.time_s):
        return tool
    parts = np.ceil(lengths(np.diff(tool.xyz, axis=0)) / _STEP_M + 1e-9).astype(int)
    time_s, row = subdivided(tool.time_s, parts), np.arange(len(tool.gun)).repeat([*parts, 1])
    brush, coat = (None if each is None else each[row] for each in (tool.brush, tool.coat))
    dense = Trajectory(joints.names, time_s, *joints.sample(time_s), tool.gun[row], brush, coat)
    return replace(tool_motion(dense, arm), stroke=stroke_numbers(tool)[row])


def _has_jobs_poses(summary: dict[str, Any], job: Job) -> bool:
    """A node's plan may be of a path from a topic, which the job's own file need not hold."""
    given = summary.get("inputs", {}).get(TAUGHT_PATH)
    return given is None or given == with_path({}, read_path(job))[TAUGHT_PATH]
