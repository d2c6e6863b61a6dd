"""The saved plan that is to be exported, checked against its job."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from spray_planner.arrays import Array, poses_from, same_hemisphere
from spray_planner.deposition.figures import FilmFigures
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.motion import lay_motion
from spray_planner.errors import InputError
from spray_planner.job.schema import Job
from spray_planner.job.settings.robot import CONTROLLER_KEYS
from spray_planner.kinematics.collision.solid import Solid
from spray_planner.outputs import saved
from spray_planner.planning.cell import Cell
from spray_planner.planning.inputs.identity import in_words, motion_digest
from spray_planner.planning.planner import Planner
from spray_planner.planning.results.verdict import Verdict
from spray_planner.trajectory.spline import Trajectory
from spray_planner.trajectory.strokes import bursts_of
from spray_planner.trajectory.tool import ToolMotion
from spray_planner.trajectory.waits import without_waits

_OF_PROGRAMS = "program.", *(f"robot.{key}" for key in CONTROLLER_KEYS)


@dataclass(frozen=True, eq=False)
class Source:
    job: Job
    identity: str
    planned: Trajectory | ToolMotion
    figures: FilmFigures
    film_model: FilmModel
    counted: Array
    verdict: Verdict | None
    """None for a plan with no robot that was saved before version 0.3.0."""
    cell: Cell | None = None
    """None for a plan with no robot, which has `fixtures` instead."""
    fixtures: tuple[Solid, ...] = ()
    strokes: tuple[int, ...] = ()
    """Each burst's number in `tool.csv`, where the path has strokes of its own, a burst each."""

    @cached_property
    def _cut(self) -> tuple[Trajectory | ToolMotion, Array, Array]:
        return without_waits(self.planned)

    @property
    def motion(self) -> Trajectory | ToolMotion:
        """The plan without its waits, which a program has as statements of their own."""
        return self._cut[0]

    @property
    def waits(self) -> tuple[Array, Array]:
        """When `motion` reaches each, and how long it is."""
        return self._cut[1:]

    def at(self, time_s: Array) -> tuple[Array, Array]:
        """The nozzle's K×4×4 poses in the part's frame, and the K×n joints; n may be 0."""
        motion = self.motion
        if isinstance(motion, Trajectory):
            assert self.cell
            q = motion.sample(time_s)[0]
            return self.cell.arm.nozzle_poses(q), q
        known = np.hstack([motion.xyz, same_hemisphere(motion.quat_xyzw)])
        values = np.column_stack([np.interp(time_s, motion.time_s, each) for each in known.T])
        return poses_from(values[:, :3], values[:, 3:]), np.empty((len(time_s), 0))


def load_source(folder: Path, job: Job) -> Source:
    """Refuses an ideal plan, an edited one, and one that was made for another job."""
    summary = saved.read_summary(folder)
    if summary.get("ideal") or job.ideal:
        raise InputError(
            "an ideal plan ignores every limit, and is never exported.", code="plan.ideal"
        )
    changed = saved.changes_since_saved(folder, job)
    if changed := {key: text for key, text in changed.items() if not key.startswith(_OF_PROGRAMS)}:
        raise InputError(
            f"the plan in {folder} is not for this job: {in_words(changed)}.", code="plan.other_job"
        )
    identity, verdict = saved.read_identity(folder), saved.read_verdict(folder)
    if job.robot:
        joints, planner = saved.read_joints(folder), Planner()
        saved.require_unedited(folder, joints)
        plan = planner.verify(job, joints)
        assert plan.joints
        digest = (identity or plan.identity).digest
        film = plan.figures, plan.film_model, plan.films.counted
        judged = verdict or plan.verdict, planner.cell(job)
        has_tool = (folder / "tool.csv").is_file()
        strokes = _own_strokes(saved.read_tool(folder), job) if has_tool else ()
        return Source(job, digest, plan.joints, *film, *judged, strokes=strokes)
    tool = saved.read_tool(folder)
    if identity is None or identity.motion != motion_digest(tool):
        raise InputError(
            f"{folder / 'tool.csv'} cannot be shown to be this job's plan: it has been edited, or "
            "has no identity. Plan the job again.",
            code="plan.edited",
        )
    booth = Planner().booth(job)
    film_model = booth.film_model
    poses = poses_from(tool.xyz, tool.quat_xyzw)
    film_um = lay_motion(film_model, tool.time_s, poses, tool.gun, tool.brush)
    film = FilmFigures(**summary["plan"]), film_model, film_model.scene.counted(film_um)
    rest = booth.fixtures.solids, _own_strokes(tool, job)
    return Source(job, identity.digest, tool, *film, verdict, None, *rest)


def _own_strokes(tool: ToolMotion, job: Job) -> tuple[int, ...]:
    numbers = tuple(each.stroke for each in bursts_of(tool))
    only_counted = numbers == tuple(range(1, len(numbers) + 1))
    own = not only_counted or job.path.is_generated
    return numbers if own and len(set(numbers)) == len(numbers) else ()
