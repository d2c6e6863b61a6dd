"""Places on the part's mesh, and how well a gauge's probe sits on them."""

import numpy as np
from scipy.spatial import cKDTree

from spray_planner.arrays import Array, lengths, unit
from spray_planner.deposition.scene import Scene
from spray_planner.part.sampling import RAY_LIFT_M

FLAT_RADII_M = (0.003, 0.006, 0.01, 0.015, 0.025)
_RING = np.exp(2j * np.pi * np.arange(8) / 8)
_MOST_BEND = 0.2  # of a ring's radius: the surface may fall away by this much, which is 23°
_PROBE_LENGTH_M, _PROBE_RADIUS_M, _PROBE_TIP_M = 0.08, 0.01, 0.01
_NEIGHBOURS = 12


def onto_mesh(scene: Scene, points: Array, normals: Array, reach_m: float) -> tuple[Array, Array]:
    """Where a line along each normal enters the mesh within `reach_m`, and the normal of the face
    there. A point whose line does not is NaN."""
    part = scene.part
    found, found_normals = np.full((2, *points.shape), np.nan)
    # From farther out at first would be simpler, but another wall may lie between.
    for lift_m in (reach_m / 16, reach_m / 4, reach_m):
        rows = np.flatnonzero(np.isnan(found[:, 0]))
        if not len(rows):
            break
        starts, aims = points[rows] + lift_m * normals[rows], -normals[rows]
        face, distance_m = scene.rays.first_face(starts, aims)
        own = unit(part.area_vectors[face])
        cosine = np.einsum("ij,ij->i", own, aims)
        if part.two_sided is not None:
            own *= np.where(part.two_sided[face] & (cosine > 0), -1, 1)[:, None]
        met = (distance_m <= 2 * lift_m) & (np.einsum("ij,ij->i", own, aims) < 0)
        found[rows[met]] = starts[met] + distance_m[met, None] * aims[met]
        found_normals[rows[met]] = own[met]
    return found, found_normals


def nearest_sites(
    scene: Scene, points: Array, facing: Array | None = None
) -> tuple[Array, Array, Array]:
    """The place on the painted surface by each point, its normal, and its distance, m.

    `facing` is each one's normal, or zero: it tells the two sides of a sheet apart.
    """
    surface = scene.surface
    painted = np.flatnonzero(surface.selected | surface.clear)
    count = min(_NEIGHBOURS, len(painted))
    away_m, near = cKDTree(surface.points[painted]).query(points, [*range(1, count + 1)])
    near = painted[near]
    height_m = np.einsum(
        "ijk,ijk->ij", points[:, None] - surface.points[near], surface.normals[near]
    )
    # By an edge, the nearest sample may be on the other face. The point is in the plane of its own.
    cost_m = np.abs(height_m) + 0.1 * away_m
    if facing is not None:
        cost_m += surface.spacing_m * (
            np.einsum("ik,ijk->ij", facing, surface.normals[near]) < -0.5
        )
    best = np.arange(len(points)), np.argmin(cost_m, axis=1)
    sample, normals = near[best], surface.normals[near[best]]
    in_plane = points - height_m[best][:, None] * normals
    found, own = onto_mesh(scene, in_plane, normals, surface.spacing_m)
    missed = np.isnan(found[:, 0]) | (
        lengths(in_plane - surface.points[sample]) > 2 * surface.spacing_m
    )
    found[missed], own[missed] = surface.ray_starts[sample[missed]], normals[missed]
    return found, own, lengths(found - points)


def flat_radius_m(scene: Scene, points: Array, normals: Array) -> Array:
    """The largest of FLAT_RADII_M within which each place is flat, with no edge; or 0."""
    flat_m, rows = np.zeros(len(points)), np.arange(len(points))
    for radius_m in FLAT_RADII_M:
        if not len(rows):
            break
        starts = _ring(points[rows], normals[rows], radius_m, radius_m)
        distance_m = scene.rays.first_face(starts, -normals[rows].repeat(len(_RING), axis=0))[1]
        level = np.abs(distance_m - radius_m) < _MOST_BEND * radius_m
        middles = (points[rows] + radius_m * normals[rows]).repeat(len(_RING), axis=0)
        level &= ~scene.rays.blocked(middles, starts)  # by a wall
        rows = rows[level.reshape(-1, len(_RING)).all(axis=1)]
        flat_m[rows] = radius_m
    return flat_m


def has_room(scene: Scene, points: Array, normals: Array) -> Array:
    """Whether a probe can stand square on each place."""
    rays = scene.shadow_rays
    tips, tops = (
        _ring(points, normals, _PROBE_RADIUS_M, height_m)
        for height_m in (_PROBE_TIP_M, _PROBE_LENGTH_M)
    )
    feet = (points + RAY_LIFT_M * normals).repeat(len(_RING), axis=0)
    blocked = rays.blocked(feet, tips) | rays.blocked(tips, tops) | rays.blocked(feet, tops)
    return np.asarray(~blocked.reshape(-1, len(_RING)).any(axis=1))


def _ring(points: Array, normals: Array, radius_m: float, height_m: float) -> Array:
    """A ring of points over each place, one ring after another."""
    first = unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
    second = np.cross(normals, first)
    around = _RING.real[:, None] * first[:, None] + _RING.imag[:, None] * second[:, None]
    return ((points + height_m * normals)[:, None] + radius_m * around).reshape(-1, 3)
