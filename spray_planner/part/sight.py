"""Whether a gun could see a point of the surface from anywhere that it can be brought to."""

from itertools import product

import numpy as np

from spray_planner.arrays import Array, lengths, unit
from spray_planner.part.rays import RayCaster

_GRAZING_COSINE = 0.087  # 85°: flatter than that, a ray finds only the gaps between touching faces
_USEFUL_COSINE = 0.707  # 45°
_SIGHT_LINES = 32
_BEHIND_M = 3e-4  # past the point's own face
_VIEWPOINTS_ACROSS = 24  # the part's diagonal
# A gun gets to a viewpoint through an opening, but not through a crack or a drain hole.
_VIEWPOINT_RAYS, _FEWEST_ESCAPES = 96, 3
_NEIGHBOURS = np.array(sorted(product((-1, 0, 1), repeat=3), key=lambda step: np.abs(step).sum()))


def in_sight(rays: RayCaster, starts: Array, normals: Array) -> Array:
    """Flags: the points, just outside the mesh, that have a line of sight to the open air.

    The line may also end at a viewpoint that is open to the air, as inside a cabinet. So only what
    is sealed in is out of sight. No point's answer depends on which others are asked about.
    """
    seen = _escaping(rays, starts, normals, _GRAZING_COSINE)
    if len(left := np.flatnonzero(~seen)):
        seen[left] = _sees_a_viewpoint(rays, starts[left], normals[left])
    return seen


def is_open(rays: RayCaster, starts: Array, normals: Array) -> Array:
    """Flags: the points that a gun outside the part could spray at a useful angle."""
    return _escaping(rays, starts, normals, _USEFUL_COSINE)


def buried(rays: RayCaster, starts: Array, normals: Array) -> Array:
    """Flags: the points of a solid's surface that lie inside another solid.

    From inside a solid, a ray meets the back of a face. Under a mere sheet, one way is open.
    """
    ahead = rays.first_hit(starts, normals)[1]
    behind_m = rays.first_hit(starts - _BEHIND_M * normals, -normals)[0]
    return (ahead > 0) & np.isfinite(behind_m)


def _escaping(rays: RayCaster, starts: Array, normals: Array, least_cosine: float) -> Array:
    """Flags: the points from which a line within this cone about the normal leaves the part."""
    seen, left = np.zeros(len(starts), bool), np.arange(len(starts))
    for x, y, z in _spiral(_SIGHT_LINES, least_cosine):
        aims = normals[left]
        if x or y:
            across = unit(np.cross(aims, np.eye(3)[np.abs(aims).argmin(axis=1)]))
            aims = x * across + y * np.cross(aims, across) + z * aims
        seen[left] = rays.escapes(starts[left], aims)
        if not len(left := left[~seen[left]]):
            break
    return seen


def _sees_a_viewpoint(rays: RayCaster, starts: Array, normals: Array) -> Array:
    """The viewpoints lie on a lattice, so that neighbouring points share the work on them."""
    cell_m = rays.size_m / _VIEWPOINTS_ACROSS
    before = np.round((starts - rays.centre) / cell_m + normals).astype(int)
    cells, cell = np.unique(before, axis=0, return_inverse=True)
    nodes, node = np.unique(
        (cells[:, None] + _NEIGHBOURS).reshape(-1, 3), axis=0, return_inverse=True
    )
    # Off the middle planes, in which symmetric parts have faces.
    viewpoints = rays.centre + (nodes + np.array([0.031, 0.047, 0.023])) * cell_m
    escapes = sum(
        rays.escapes(viewpoints, np.broadcast_to(aim, viewpoints.shape)).astype(int)
        for aim in _spiral(_VIEWPOINT_RAYS, -1.0)
    )
    in_the_open, seen = np.asarray(escapes >= _FEWEST_ESCAPES), np.zeros(len(starts), bool)
    for neighbour in node.reshape(len(cells), -1).T:
        own = neighbour[cell.ravel()]
        line = viewpoints[own] - starts
        facing = np.einsum("ij,ij->i", line, normals) > _GRAZING_COSINE * lengths(line)
        at = np.flatnonzero(facing & in_the_open[own] & ~seen)
        seen[at] = ~rays.blocked(starts[at], viewpoints[own[at]])
    return seen


def _spiral(count: int, least_z: float) -> Array:
    """Unit vectors spread evenly over the sphere above `least_z`, from +Z down."""
    z, turn = np.linspace(1, least_z, count), np.arange(count) * np.pi * (3 - np.sqrt(5))
    radius = np.sqrt(1 - z**2)
    return np.column_stack([radius * np.cos(turn), radius * np.sin(turn), z])
