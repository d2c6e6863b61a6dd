"""Orientations for paths that lack them, and poses that were given on the surface."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array, lengths, subdivided
from spray_planner.capacity import MAX_POSES
from spray_planner.part.part import Part
from spray_planner.part.sampling import painted_area_m2, sample_surface
from spray_planner.path.clean import Waypoints, rolled, without_spin

_NEIGHBOURS = 48
_POSES_AT_ONCE = 20_000


def aimed_at_part(points: Waypoints, part: Part, width_m: float, on_surface: bool) -> Waypoints:
    """The poses with +Z square to the surface near each, into it; or out of it if `on_surface`.

    Long chords gain poses, so that the aim follows the surface between the taught ones.
    """
    parts = np.maximum(np.ceil(lengths(np.diff(points.xyz, axis=0)) / width_m), 1)
    if parts.sum() <= MAX_POSES:
        count = len(points.xyz)
        place = subdivided(np.arange(count, dtype=float), parts.astype(int))
        xyz = np.column_stack([np.interp(place, np.arange(count), axis) for axis in points.xyz.T])
        points = replace(points.take(place.astype(int)), xyz=xyz)

    surface = sample_surface(part, min(width_m / 6, np.sqrt(painted_area_m2(part) / 1000)))
    solid = surface.area_m2 > 0
    where, normals, area = surface.points[solid], surface.normals[solid], surface.area_m2[solid]
    tree = cKDTree(where)

    def outward(xyz: Array) -> Array:
        wanted = min(_NEIGHBOURS // 4 if on_surface else _NEIGHBOURS, len(where))
        distance, near = tree.query(xyz, list(range(1, wanted + 1)))
        # The weights fade to nothing at the last neighbour, so the aim never jumps.
        weight = area[near] * (distance[:, -1:] - distance + 1e-12)
        view = normals[near[:, :1]] if on_surface else xyz[:, None] - where[near]
        # Signed, so that both sides of a thin plate agree.
        weight *= (view * normals[near]).sum(axis=2)
        total = np.einsum("ij,ijk->ik", weight, normals[near])
        return np.where(lengths(total)[:, None] > 0, total, normals[near[:, 0]])

    chunks = np.array_split(points.xyz, len(points.xyz) // _POSES_AT_ONCE + 1)
    axes = np.vstack([outward(chunk) for chunk in chunks]) * (1 if on_surface else -1)
    return replace(points, quat_xyzw=_frames_along(axes / lengths(axes)[:, None]))


def across_strokes(points: Waypoints) -> Array:
    """Orientations with the same aim that do not spin, and hold the nozzle's Y across the travel.

    A path that runs every way gets the one roll that suits most of its length.
    """
    quat = without_spin(points.quat_xyzw, "round")
    x, y, _ = Rotation.from_quat(quat[:-1]).inv().apply(np.diff(points.xyz, axis=0)).T
    # Doubled angles, as a stroke and its return count alike.
    heading = np.angle((np.hypot(x, y) * np.exp(2j * np.arctan2(y, x))).sum()) / 2
    return rolled(quat, np.full(len(quat), heading))


def lifted_off_surface(points: Waypoints, standoff_m: float) -> Waypoints:
    """Nozzle poses from poses on the surface whose +Z points out of it."""
    frames = Rotation.from_quat(points.quat_xyzw)
    turned = frames * Rotation.from_rotvec([np.pi, 0, 0])
    xyz = points.xyz + frames.apply([0, 0, standoff_m])
    return replace(points, xyz=xyz, quat_xyzw=turned.as_quat())


def _frames_along(axes: Array) -> Array:
    """Quaternions whose +Z lies along each unit vector, at any roll."""
    tilt, bearing = np.arccos(np.clip(axes[:, 2], -1, 1)), np.arctan2(axes[:, 1], axes[:, 0])
    return Rotation.from_euler("ZY", np.column_stack([bearing, tilt])).as_quat()
