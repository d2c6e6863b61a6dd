"""From the taught poses to the nozzle's, with a reason where the path misses it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from spray_planner.arrays import Array, describe_point, lengths, midpoints
from spray_planner.deposition.film_model import FilmModel
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.job.settings.path import PathSettings
from spray_planner.path.aim import across_strokes, aimed_at_part, lifted_off_surface, turned_round
from spray_planner.path.clean import Waypoints, checked_waypoints, without_repeats, without_spin
from spray_planner.path.parameter import along_chords
from spray_planner.path.taught import TaughtPath
from spray_planner.planning.geometry.aim_checks import aim_warnings

_PROBES = 400
_UNITS = {"millimetres": ("mm", 1e-3), "centimetres": ("cm", 1e-2), "inches": ("in", 0.0254)}
_ON_SURFACE = (
    "the path's poses lie on the part's surface, as raster planners write them. Where their +Z "
    "points out of the part, set path.on_surface: true to add the stand-off and turn the gun "
    "round. Where it points into the part, set path.z_into_part: true as well."
)


class PoseSettings(NamedTuple):
    """Those of the path's keys that say what its poses mean."""

    tolerance: float
    tolerance_deg: float
    on_surface: bool
    z_into_part: bool

    @classmethod
    def of(cls, path: PathSettings) -> "PoseSettings":
        return cls(*(getattr(path, key) for key in cls._fields))


def nozzle_waypoints(
    path: TaughtPath, settings: PoseSettings, film_model: FilmModel
) -> tuple[Waypoints, list[Diagnostic]]:
    """The nozzle's clean poses, and what the user should be told of them."""
    points, oriented = checked_waypoints(path)
    _refuse_other_units(points.xyz, film_model)
    pattern, warnings = film_model.gun.pattern, []
    tolerances = settings.tolerance, np.radians(settings.tolerance_deg)
    if not oriented:
        points = without_repeats(points, *tolerances)
        points = aimed_at_part(points, film_model.part, pattern.width_m, settings.on_surface)
        warnings.append(
            Diagnostic(
                "path.aim_assumed",
                "the path gives no orientations, so the gun is aimed square at the part",
            )
        )
    if settings.on_surface:
        if oriented and settings.z_into_part:
            points = turned_round(points)
        if oriented:
            _require_z_outward(points, film_model)
        points = lifted_off_surface(points, film_model.gun.standoff_m)
    if not (oriented and path.roll_given):
        points = across_strokes(points)
        if pattern.symmetry != "round":
            warnings.append(
                Diagnostic(
                    "path.roll_assumed",
                    "the path gives no roll, so the fan is held across the strokes",
                )
            )
    points = replace(points, quat_xyzw=without_spin(points.quat_xyzw, pattern.symmetry))
    points = without_repeats(points, *tolerances)
    _require_spray_on_part(points, film_model, settings.on_surface)
    return points, [*aim_warnings(spread_poses(points, film_model), points, film_model), *warnings]


def pattern_width_on_part(points: Waypoints, film_model: FilmModel) -> float:
    """The narrowest brush's width, m, allowing for a gun held nearer than its stand-off."""
    poses = spread_poses(points, film_model)
    distance, _ = film_model.scene.rays.first_hit(poses[:, :3, 3], poses[:, :3, 2])
    met = distance[np.isfinite(distance)]
    nearness = np.percentile(met, 20) / film_model.gun.standoff_m if len(met) else 1.0
    width_m = min(each.pattern.width_m for each in film_model.in_use(points.brushes))
    return width_m * float(np.clip(np.round(nearness + 0.04, 1), 0.25, 1))


def spread_poses(points: Waypoints, film_model: FilmModel, count: int = _PROBES) -> Array:
    """Poses spread evenly along the path."""
    return along_chords(points, film_model.gun.standoff_m, midpoints(np.linspace(0, 1, count + 1)))


def _require_z_outward(points: Waypoints, film_model: FilmModel) -> None:
    """Poses on the surface whose +Z points into it would be lifted off the other side."""
    poses = spread_poses(points, film_model)
    xyz, z = poses[:, :3, 3], poses[:, :3, 2]
    ahead, ahead_cosine = film_model.scene.rays.first_hit(xyz - 2e-5 * z, z)
    behind, behind_cosine = film_model.scene.rays.first_hit(xyz + 2e-5 * z, -z)
    near = np.minimum(ahead, behind) < 0.15 * film_model.gun.standoff_m
    inward = ((ahead_cosine < 0) | (ahead > behind + 1e-4)) & (
        (behind_cosine > 0) | (behind > ahead + 1e-4)
    )
    if near.any() and inward[near].mean() > 0.8:
        raise InputError(
            "path.on_surface is set, but the poses' +Z points into the part, so the gun would be "
            "put on its far side. Set path.z_into_part: true. If it is the mesh's normals that "
            "are inverted, change part.flip_normals instead.",
            code="path.on_surface",
            overrides={"path.z_into_part": True},
        )


def _refuse_other_units(xyz: Array, film_model: FilmModel) -> None:
    """Refuse a path that is far from the part as it is, but would lie by it in another unit."""
    low, high = film_model.part.vertices.min(axis=0), film_model.part.vertices.max(axis=0)

    def gap(factor: float) -> float:
        return float(np.median(lengths(xyz * factor - np.clip(xyz * factor, low, high))))

    reach = 3 * film_model.gun.standoff_m + float(lengths(high - low)) / 2
    if gap(1) < 4 * reach:
        return
    span, size = float(np.ptp(xyz, axis=0).max()), float((high - low).max())
    fits = [
        (abs(np.log(max(span, 1e-9) * factor / size)), name, unit)
        for name, (unit, factor) in _UNITS.items()
        if gap(factor) < reach
    ]
    if fits and span > 5 * size:
        _, name, unit = min(fits)
        raise InputError(
            f"the path never sprays the part: it spans {span:,.0f} m and the part {size:.2f} m. "
            f"The path is likely in {name}: give it in metres, or for a table set "
            f"path.unit: {unit}.",
            code="path.unit",
            overrides={"path.unit": unit},
        )


def _require_spray_on_part(points: Waypoints, film_model: FilmModel, lifted: bool) -> None:
    """Refuse a path that lays no paint, or that is evidently not the nozzle's, naming the cause."""
    poses, standoff = spread_poses(points, film_model), film_model.gun.standoff_m
    xyz, aim = poses[:, :3, 3], poses[:, :3, 2]
    near = 0.15 * standoff
    behind, facing_behind = film_model.scene.rays.first_hit(xyz + near * aim, -aim)
    if not lifted and np.mean(behind < 2 * near) > 0.4:
        raise InputError(_ON_SURFACE, code="path.on_surface", overrides={"path.on_surface": True})
    _, facing = film_model.scene.rays.first_hit(xyz, aim)
    if np.mean(facing > 0) > max(4 * float(np.mean(facing < 0)), 0.1):
        raise InputError(
            "the path never sprays the part's outside: the gun sees the back of its faces. The "
            "mesh's normals are inverted: change part.flip_normals, and part.facing if it is set.",
            code="mesh.normals",
            where=Location(key="part.flip_normals"),
        )
    for count in (2, _PROBES // 10, 10 * _PROBES):  # nearly always, the first few tell
        if film_model.lay(spread_poses(points, film_model, count), np.ones(count)).any():
            return
    # Rays miss the part from poses that run along its edge.
    if not lifted and np.median(cKDTree(film_model.surface.points).query(xyz)[0]) < near:
        raise InputError(_ON_SURFACE, code="path.on_surface", overrides={"path.on_surface": True})
    if np.any(facing < 0):
        cause = "it sprays only faces that part.facing leaves out"
    elif np.any(facing_behind != 0):
        cause = "the nozzle's +Z, along which it sprays, points away from the part"
    else:
        corners = film_model.part.vertices
        cause = (
            f"the path lies between {describe_point(xyz.min(axis=0))} and "
            f"{describe_point(xyz.max(axis=0))}, the part between "
            f"{describe_point(corners.min(axis=0))} and {describe_point(corners.max(axis=0))}. "
            "Check part.pose, the path's frame, and the units of both"
        )
    raise InputError(f"the path never sprays the part: {cause}.", code="path.misses_part")
