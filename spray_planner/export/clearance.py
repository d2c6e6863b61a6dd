"""What the program does that the plan does not: its corners, its way in and its way out."""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array
from spray_planner.errors import InfeasibleError
from spray_planner.export.axes import Axes
from spray_planner.export.fit import MoveFit
from spray_planner.export.source import Source
from spray_planner.kinematics.collision.checker import nozzle_contact
from spray_planner.kinematics.moves.route import clear_route
from spray_planner.programs.blending import blended

_BACK_OFF_M = 0.1, 0.05, 0.02, 0.0
_MARGIN_M = 0.02


@dataclass(frozen=True, eq=False)
class Access:
    """The way to one end of the plan."""

    pose: Array
    """The nozzle's, drawn back along its axis."""
    route: Array
    """Joint positions from home to there. Empty without a robot."""


def access(source: Source, axes: Axes | None, time_s: float) -> Access:
    [pose], [q] = source.at(np.array([time_s]))
    for distance_m in _BACK_OFF_M:
        poses = np.tile(pose, (11, 1, 1))
        poses[:, :3, 3] -= np.outer(np.linspace(0, distance_m, 11), pose[:3, 2])
        fault, joints = _followed(source, axes, poses, np.tile(q, (11, 1)))
        if fault:
            continue
        if source.cell is None:
            return Access(poses[-1], joints[:0])
        arm, checker = source.cell.arm, source.cell.checker
        return Access(poses[-1], clear_route(arm, checker, arm.home, joints[-1], _MARGIN_M))
    raise InfeasibleError(f"at an end of the plan, {fault}.", code="export.moves")


def fault_of(fit: MoveFit, source: Source, axes: Axes | None) -> str | None:
    """Why the arm cannot run the blended moves, if it cannot."""
    motion = blended(fit.line, source.job.limits.max_acceleration)
    corner = np.arange(len(fit.time_s))
    seeds = source.at(np.interp(motion.place, corner, fit.time_s))[1]
    for joint in axes.external if axes else ():
        seeds[:, joint] = np.interp(motion.place, corner, fit.q[:, joint])
    return _followed(source, axes, motion.poses, seeds)[0]


def _followed(
    source: Source, axes: Axes | None, poses: Array, seeds: Array
) -> tuple[str | None, Array]:
    if axes is None or source.cell is None:
        part, clearance_m = source.film_model.part, source.job.limits.clearance
        contact = nozzle_contact(part, poses[:, :3, 3], clearance_m, source.fixtures)
        return contact.describe() if contact else None, seeds
    q = axes.reaching(poses, seeds)
    if q is None:
        return "the arm cannot follow straight moves there: it is at a limit or singular", seeds
    contact = source.cell.checker.first_contact(q)
    return contact.describe() if contact else None, q
