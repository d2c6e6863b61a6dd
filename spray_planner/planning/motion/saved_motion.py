"""Check a motion that was planned earlier against a job as it is now."""

from dataclasses import replace

import numpy as np

from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.motion import lay_motion
from spray_planner.deposition.wetting import wetting
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InfeasibleError
from spray_planner.job.schema import Job
from spray_planner.kinematics.collision.checker import CollisionChecker
from spray_planner.kinematics.model.arm import Arm
from spray_planner.limits.jerk import JointJerk
from spray_planner.limits.segments import Segments
from spray_planner.path.brushes import require_brushes
from spray_planner.path.clean import Waypoints
from spray_planner.planning.cell import Cell
from spray_planner.planning.geometry.aim_checks import aim_warnings
from spray_planner.planning.geometry.waypoints import spread_poses
from spray_planner.planning.motion.spraying import ticks
from spray_planner.planning.results.outcome import Baseline, LaidCoat, Outcome
from spray_planner.planning.results.plan import Plan
from spray_planner.timing.deposition import travel_between
from spray_planner.trajectory.build import tool_motion
from spray_planner.trajectory.check import require_runnable
from spray_planner.trajectory.decimation import APPROACH_POINTS
from spray_planner.trajectory.spline import Trajectory
from spray_planner.trajectory.strokes import stroke_numbers
from spray_planner.trajectory.tool import ToolMotion
from spray_planner.trajectory.waits import between_coats, wait_times

# The film is sprayed afresh here, at other poses than when it was planned to touch the window.
_FILM_SLACK = 0.02
_DECISIVE_CHECKS = (
    "film.mean",
    "film.min",
    "film.max",
    "film.rule",
    "film.max_wet",
    "coat.mean",
    "coat.flash",
    "max_time",
)


def excusing_jerk(joints: Trajectory, cell: Cell, warnings: list[Diagnostic]) -> Cell:
    """The cell without its jerk limits, and a warning, if the motion exceeds them.

    Releases up to 0.5 left out the jerk limits of the arm's own files, and their plans still run.
    """
    arm = cell.arm
    if sorted(joints.names) != sorted(arm.names) or not np.isfinite(arm.max_jerk).any():
        return cell
    limit = JointJerk(joints.names, arm.max_jerk[[arm.names.index(n) for n in joints.names]])
    span_s = np.diff(joints.time_s)
    polynomials = np.stack(joints.polynomials(np.arange(len(span_s)), "quintic"), axis=2)
    share = limit.usage(Segments(arm.chain, polynomials, span_s, np.ones(len(span_s), int))).max(
        axis=0
    )
    if not share.max() > 1 + 1e-6:
        return cell
    text = (
        f"The saved plan does not hold the arm's jerk limits: {joints.names[share.argmax()]} "
        f"reaches {share.max():.1f} times its own. Plan the job again for a motion that does."
    )
    warnings.append(Diagnostic("limits.jerk_exceeded", text, Location(key="robot.joint_limits")))
    return replace(cell, arm=arm.without_jerk_limit())


def checked_motion(joints: Trajectory, cell: Cell, job: Job) -> Outcome:
    """Refuse a motion that breaks a limit or meets the part; else spray it."""
    arm, film_model, limits = cell.arm, cell.film_model, job.limits
    require_process(joints, job)
    if sorted(joints.names) == sorted(arm.names):
        order = [joints.names.index(name) for name in arm.names]
        columns = (joints.position, joints.velocity, joints.acceleration)
        position, velocity, acceleration = (values[:, order] for values in columns)
        joints = replace(
            joints, names=arm.names, position=position, velocity=velocity, acceleration=acceleration
        )
    used = require_runnable(joints, arm, limits)
    joints = replace(joints, time_s=joints.time_s - joints.time_s[0])
    cap = limits.max_points
    if cap is not None and len(joints.time_s) > cap - APPROACH_POINTS:
        raise InfeasibleError(
            f"the saved plan has {len(joints.time_s)} points, and with the approach move more than "
            f"limits.max_points {cap}. Plan it again.",
            code="limits.max_points",
            where=Location(key="limits.max_points"),
        )
    require_clear(joints, arm, cell.checker)
    time_s, gun = ticks(joints)
    poses = arm.nozzle_poses(joints.sample(time_s)[0])
    brush, coats = joints.brush_at(time_s), []
    for number, coat in enumerate(job.coats.values(), 1):
        assert joints.coat is not None
        own = gun & (joints.coat[joints.segment_at(time_s)] == number)
        coats.append(LaidCoat(wetting(film_model, time_s, poses, own, brush), coat.flash_s or 0.0))
    films_um = [coat.wetting.film_um for coat in coats]
    film_um = np.sum(films_um or [lay_motion(film_model, time_s, poses, gun, brush)], axis=0)
    if not film_um @ film_model.surface.area_m2 > 0:
        raise InfeasibleError(
            "the saved plan never sprays this job's part", code="path.misses_part"
        )
    travel = travel_between(poses, film_model.gun.standoff_m)
    steady_um = lay_motion(film_model, np.r_[0.0, np.cumsum(travel)], poses, gun, brush)
    steady_paint = film_model.paint(np.r_[travel, 0] * gun, brush)
    return Outcome(
        tool_motion(joints, arm),
        film_um,
        Baseline(steady_um, travel.sum(), steady_paint, float(wait_times(joints).sum())),
        np.zeros(len(film_um), bool),
        len(joints.time_s) - 1,
        joints=joints,
        limit_use=used.largest(),
        film_slack=_FILM_SLACK,
        coats=tuple(coats),
    )


def require_process(motion: Trajectory | ToolMotion, job: Job) -> None:
    """Refuse a saved motion whose brushes or coats are not the job's."""
    known = job.brush_numbers
    require_brushes(() if motion.brush is None else motion.brush, known, "the saved plan")
    coats = [] if motion.coat is None else np.unique(motion.coat[motion.gun]).tolist()
    fault = None
    if coats != list(range(1, len(job.coats) + 1)):
        fault = f"It has {len(coats) or 'no'} coats, and the job lists {len(job.coats) or 'none'}"
    elif known and motion.brush is None:
        fault = "It sets no brush, and the job has brushes"
    if fault:
        raise InfeasibleError(
            f"the saved plan does not fit this job. {fault}. Plan the job again.",
            code="plan.other_job",
        )


def require_clear(joints: Trajectory, arm: Arm, checker: CollisionChecker) -> None:
    """Refuse a motion that comes too near anything, on either spline that a controller may run."""
    time_s, _ = ticks(joints)
    for interpolation in ("cubic", "quintic"):
        q = joints.sample(time_s, interpolation)[0]
        if contact := checker.first_contact(q):
            at = round(contact.index)
            raise InfeasibleError(
                f"collision at {time_s[at]:.2f} s of the motion: {contact.describe()}",
                code="arm.collision",
                where=Location.at(arm.nozzle_poses(q[[at]])[0, :3, 3], time_s=time_s[at]),
            )


def motion_warnings(tool: ToolMotion, film_model: FilmModel) -> list[Diagnostic]:
    """Those that a taught path would get for how it holds the gun."""
    points = Waypoints.own(tool.xyz, tool.quat_xyzw, tool.gun, stroke_numbers(tool))
    points = points.take(~between_coats(tool))
    return aim_warnings(spread_poses(points, film_model), points, film_model)


def require_as_specified(plan: Plan) -> None:
    """Refuse a saved plan whose film or time is not what its job asks for."""
    for check in plan.verdict.checks:
        if check.code in _DECISIVE_CHECKS and not check.met:
            raise InfeasibleError(
                f"the saved plan does not fit this job. {check.text}",
                code="plan.other_job",
                where=check.where,
            )
