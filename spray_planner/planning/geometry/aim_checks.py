"""Whether a path holds the gun as a painter would, whatever file it came from."""

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array, lengths
from spray_planner.deposition.film_model import FilmModel
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.path.clean import Waypoints

_ASKEW_DEG = 55.0
_NEAREST, _FARTHEST = 0.45, 1.9  # stand-offs
_FAN_ASPECT = 1.5
_ORIENTATION = "Check the order and the convention of the path's angles: see path.maker."


def aim_warnings(poses: Array, points: Waypoints, film_model: FilmModel) -> list[Diagnostic]:
    """Where the gun is not held as a painter would hold it. `poses` are spread along the path."""
    xyz, aim, standoff_m = poses[:, :3, 3], poses[:, :3, 2], film_model.gun.standoff_m
    distance, cosine = film_model.scene.rays.first_hit(xyz, aim)
    square = cosine < -np.cos(np.radians(_ASKEW_DEG))
    samples = film_model.surface.points[:: len(film_model.surface.points) // 5000 + 1]
    to_part = samples[cKDTree(samples).query(xyz)[1]] - xyz
    off_deg = np.degrees(np.arccos(np.clip((to_part * aim).sum(axis=1) / lengths(to_part), -1, 1)))
    if (
        square.mean() < 0.15
        and np.percentile(off_deg, 25) > _ASKEW_DEG / 2
        and np.median(off_deg) > _ASKEW_DEG
    ):
        return [
            _severe(
                "path.aim",
                f"The gun mostly aims away from the part: {np.median(off_deg):.0f}° off the "
                f"nearest point of it. {_ORIENTATION}",
            )
        ]
    warnings = []
    usual_m = float(np.median(distance[square])) if square.mean() > 0.05 else standoff_m
    nearest_m = float(np.percentile(lengths(to_part), 25))
    if usual_m < _NEAREST * standoff_m or min(usual_m, nearest_m) > _FARTHEST * standoff_m:
        warnings.append(
            _severe(
                "path.standoff",
                f"The gun runs {usual_m:.3g} m from the part, and gun.standoff is {standoff_m:g} "
                "m. Check part.pose, robot.tcp, and whether the poses are the nozzle's.",
            )
        )
    return warnings + _fan_warnings(points, film_model)


def _severe(code: str, text: str) -> Diagnostic:
    return Diagnostic(code, text, Location(key="path.file"), severity="severe")


def _fan_warnings(points: Waypoints, film_model: FilmModel) -> list[Diagnostic]:
    pattern = film_model.gun.pattern
    if pattern.symmetry == "round":
        return []
    offsets = np.linspace(-8, 8, 321) * pattern.width_m
    wide = [pattern.rate_um_s(*xy).sum() for xy in ((offsets, 0 * offsets), (0 * offsets, offsets))]
    if max(wide) < _FAN_ASPECT * min(wide) or not min(wide):
        return []
    steps = np.diff(points.xyz, axis=0) * points.gun[:-1, None]
    local = np.abs(Rotation.from_quat(points.quat_xyzw[:-1]).inv().apply(steps))[:, :2]
    length = lengths(local)
    along = length @ (local[:, int(np.argmax(wide))] > np.cos(np.radians(35)) * length)
    if along <= 0.7 * length.sum():
        return []
    return [
        _severe(
            "path.fan",
            f"The fan lies along the stroke for {along / length.sum():.0%} of the path, not across "
            "it. The fan's long side is the nozzle's Y: turn the poses by 90° about Z, swap the "
            "two values of the gun's size, or give the path as directions alone.",
        )
    ]
