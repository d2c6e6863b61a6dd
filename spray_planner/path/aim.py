"""Orientations for paths that lack them, and poses that were given on the surface."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array, lengths, subdivided
from spray_planner.capacity import MAX_POSES
from spray_planner.part.part import Part
from spray_planner.part.rays import RayCaster
from spray_planner.part.sampling import painted_area_m2, sample_surface
from spray_planner.part.sight import in_sight
from spray_planner.path.clean import Waypoints, rolled, without_spin

_NEIGHBOURS = 48
_POSES_AT_ONCE = 20_000
_HEADINGS = np.exp(2j * np.radians(np.arange(0, 180, 15)))
_TURN_PENALTY = 0.15  # of the path's length: what a change of roll must gain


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
    if (outer := solid & in_sight(RayCaster(part), surface.ray_starts, surface.normals)).any():
        solid = outer
    where, normals, area = surface.points[solid], surface.normals[solid], surface.area_m2[solid]
    tree = cKDTree(where)

    def outward(xyz: Array) -> Array:
        wanted = min(_NEIGHBOURS // 4 if on_surface else _NEIGHBOURS, len(where))
        distance, near = tree.query(xyz, list(range(1, wanted + 1)))
        # The weights fade to nothing at the last neighbour, so the aim never jumps.
        weight = area[near] * (distance[:, -1:] - distance + 1e-12)
        view = xyz[:, None] - where[near]
        if on_surface:  # the face in whose plane it lies: a thin plate's other side may be nearer
            off_plane = np.abs((view * normals[near]).sum(axis=2)) + 0.02 * distance
            view = normals[np.take_along_axis(near, off_plane.argmin(axis=1)[:, None], axis=1)]
        # Signed, so that both sides of a thin plate agree.
        weight *= (view * normals[near]).sum(axis=2)
        total = np.einsum("ij,ijk->ik", weight, normals[near])
        return np.where(lengths(total)[:, None] > 0, total, normals[near[:, 0]])

    chunks = np.array_split(points.xyz, len(points.xyz) // _POSES_AT_ONCE + 1)
    axes = np.vstack([outward(chunk) for chunk in chunks]) * (1 if on_surface else -1)
    return replace(points, quat_xyzw=_frames_along(axes / lengths(axes)[:, None]))


def across_strokes(points: Waypoints) -> Waypoints:
    """The poses with the same aim, rolled to hold the nozzle's Y across the travel.

    The gun keeps one roll for each set of strokes, and turns on the spot between sets.
    """
    quat = without_spin(points.quat_xyzw, "round")
    x, y, _ = Rotation.from_quat(quat[:-1]).inv().apply(np.diff(points.xyz, axis=0)).T
    # Doubled angles, as a stroke and its return count alike.
    travel = np.hypot(x, y) * np.exp(2j * np.arctan2(y, x))
    sets = list(pairwise([0, *_changes_of_heading(travel * points.gun[:-1]), len(travel)]))
    rows = [np.arange(start, end + 1) for start, end in sets]
    headings = np.unwrap([np.angle(travel[start:end].sum()) for start, end in sets]) / 2
    row, roll = np.concatenate(rows), np.repeat(headings, [len(each) for each in rows])
    return replace(points.take(row), quat_xyzw=rolled(quat[row], roll))


def _changes_of_heading(travel: Array) -> list[int]:
    """The chords at which a new set of strokes begins: the cheapest way through `_HEADINGS`."""
    along = np.r_[0.0, np.cumsum(np.abs(travel))]
    first = np.unique(np.searchsorted(along, np.linspace(0, along[-1], 500, endpoint=False)))
    first = first[first < len(travel)]
    if not along[-1] or not len(first):
        return []
    gain = (np.add.reduceat(travel, first)[:, None] * np.conj(_HEADINGS)).real
    penalty, total, came_from = _TURN_PENALTY * along[-1], np.zeros(len(_HEADINGS)), []
    for row in gain:
        came_from.append(
            np.where(total < total.max() - penalty, total.argmax(), np.arange(len(row)))
        )
        total = np.maximum(total, total.max() - penalty) + row
    heading, changes = int(total.argmax()), []
    for k in range(len(gain) - 1, 0, -1):
        if came_from[k][heading] != heading:
            heading = int(came_from[k][heading])
            changes.append(int(first[k]))
    return changes[::-1]


def lifted_off_surface(points: Waypoints, standoff_m: float) -> Waypoints:
    """Nozzle poses from poses on the surface whose +Z points out of it."""
    xyz = points.xyz + Rotation.from_quat(points.quat_xyzw).apply([0, 0, standoff_m])
    return replace(turned_round(points), xyz=xyz)


def turned_round(points: Waypoints) -> Waypoints:
    """The poses with their +Z reversed, and their X kept."""
    turned = Rotation.from_quat(points.quat_xyzw) * Rotation.from_rotvec([np.pi, 0, 0])
    return replace(points, quat_xyzw=turned.as_quat())


def _frames_along(axes: Array) -> Array:
    """Quaternions whose +Z lies along each unit vector, at any roll."""
    tilt, bearing = np.arccos(np.clip(axes[:, 2], -1, 1)), np.arctan2(axes[:, 1], axes[:, 0])
    return Rotation.from_euler("ZY", np.column_stack([bearing, tilt])).as_quat()
