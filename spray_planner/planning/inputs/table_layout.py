"""Choosing among the readings of a table by how they aim at the part."""

import math

import numpy as np

from spray_planner.arrays import poses_from
from spray_planner.errors import InputError
from spray_planner.job.schema import Job
from spray_planner.part.mesh_file import load_part, part_source
from spray_planner.part.rays import RayCaster
from spray_planner.path.readers.columns import Layout
from spray_planner.path.taught import TaughtPath

_POSES_TRIED = 200
_AIMS, _MISSES = 0.25, 0.02  # shares of the poses


def chosen_reading(readings: dict[Layout, TaughtPath], job: Job, titled: bool) -> TaughtPath:
    """An untitled quaternion is read in the order that sprays the part, if the other cannot.

    Else the user must choose, and learns how each reading aims.
    """
    rays = RayCaster(load_part(*part_source(job)))
    aims = {layout: _aim(path, rays, job) for layout, path in readings.items()}
    ranked = sorted(aims, key=lambda each: -aims[each][0] * (0.98 if each.rare else 1))
    best = ranked[0]
    if "qw" in best.roles and not titled and aims[best][1] >= _AIMS > _MISSES >= aims[ranked[1]][1]:
        return readings[best]
    shown = [each for each in ranked if not each.rare or each is best]
    lines = []
    for layout in shown:
        _, share, off_deg = aims[layout]
        aim = f"{share:.0%} of the poses aim at the part, {off_deg:.0f}° off square on average"
        lines.append(f"  {layout.setting}: {aim if share else 'does not aim at the part'}")
    if "qw" in best.roles:
        ambiguity = "its quaternion could be in either order"
    elif best.convention:
        ambiguity = "its angles mean different things on different robots"
    else:
        ambiguity = "its matrix could stand by rows or by columns"
    lead = "The first aims best" if aims[best][1] else "Check the path's unit and frame too"
    maker = ", or name the robot's maker in path.maker" if best.convention else ""
    raise InputError(
        f"{job.path.file}{':' if titled else ' has no header, and'} {ambiguity}. Set one of these"
        f"{maker}. {lead}.\n" + "\n".join(lines),
        code="path.orientation",
    )


def _aim(path: TaughtPath, rays: RayCaster, job: Job) -> tuple[float, float, float]:
    """A score; the share of poses whose axis meets the part within 60° of square; their angle."""
    if path.quat_xyzw is None or not np.linalg.norm(path.quat_xyzw, axis=1).all():
        return 0.0, 0.0, 0.0
    step = len(path.xyz) // _POSES_TRIED + 1
    poses = poses_from(path.xyz[::step], path.quat_xyzw[::step])
    origins, aims = poses[:, :3, 3], poses[:, :3, 2]
    if job.path.on_surface:
        origins, aims = origins + job.gun.standoff * aims, -aims
    cosine = -rays.first_hit(origins, aims)[1]
    met = cosine > 0.5
    if not met.any():
        return 0.0, 0.0, 0.0
    off_rad = float(np.arccos(np.minimum(cosine[met], 1)).mean())
    return math.sqrt(met.mean()) * math.exp(-3 * off_rad), float(met.mean()), math.degrees(off_rad)
