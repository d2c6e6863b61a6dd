"""Which side of each face of a mesh is its outside."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from spray_planner.arrays import Array
from spray_planner.part.mesh import Mesh
from spray_planner.part.part import Part
from spray_planner.part.rays import RayCaster
from spray_planner.part.sight import in_sight

_LIFT = 1e-5  # of the mesh's size, so that a ray misses the face that it starts from
_PLACES_ON_FACE = np.vstack([np.full(3, 1 / 3), 0.1 + 0.7 * np.eye(3)])  # barycentric
_SHELL_PROBES = 50
_FOLDS = 0.01  # of the area: so few doubled faces are a scan's folds, and may be real surface


def inverted_shells(mesh: Mesh) -> tuple[Array, Array]:
    """F flags: the faces of closed shells that are inside out, and those of all closed shells.

    A cavity's wall also encloses a negative volume, but its back does not see the open air.
    """
    tail, head = mesh.faces.ravel(), np.roll(mesh.faces, -1, axis=1).ravel()
    _, edge, uses = mesh.edges
    count, face = len(mesh.faces), np.arange(len(edge)) // 3
    # Shells that only touch along an edge are apart.
    joins = uses[edge] == 2
    size = count + len(uses)
    graph = coo_matrix((np.ones(joins.sum()), (face[joins], count + edge[joins])), (size, size))
    shell = np.unique(connected_components(graph, directed=False)[1][:count], return_inverse=True)[
        1
    ]
    pair, which = np.unique(shell[face] * len(uses) + edge, return_inverse=True)
    unpaired = np.bincount(which, np.sign(head - tail)) != 0
    closed = np.bincount(pair // len(uses), unpaired, shell.max() + 1) == 0
    centred = mesh.vertices - mesh.vertices.mean(axis=0)
    volume = np.bincount(shell, np.einsum("ij,ij->i", centred[mesh.faces[:, 0]], mesh.vectors)) / 3
    closed &= np.abs(volume) > 1e-7 * np.bincount(shell, mesh.areas) ** 1.5
    suspect = np.flatnonzero((closed & (volume < 0))[shell])
    if not len(suspect):
        return np.zeros(count, bool), closed[shell]
    suspect = suspect[:: max(len(suspect) // (_SHELL_PROBES * len(set(shell[suspect]))) // 20, 1)]
    open_air = np.bincount(shell[suspect], _back_sees_out(mesh, suspect), len(closed)) > 0
    return open_air[shell], closed[shell]


def without_inner_sides(mesh: Mesh) -> Mesh:
    """The mesh without the sealed-in side of each face that is stored once for either side."""
    reverse = mesh.reverse
    if not len(doubled := np.flatnonzero(reverse >= 0)):
        return mesh
    rays, seen = RayCaster(Part(mesh.vertices, mesh.faces)), reverse < 0
    for weights in _PLACES_ON_FACE:
        at = doubled[~seen[doubled]]
        starts = weights @ mesh.vertices[mesh.faces[at]] + _LIFT * rays.size_m * mesh.normals[at]
        seen[at] = in_sight(rays, starts, mesh.normals[at])
    inner = ~seen & seen[reverse]
    return mesh.take(~inner) if mesh.areas @ inner > _FOLDS * mesh.areas.sum() else mesh


def _back_sees_out(mesh: Mesh, faces: Array) -> Array:
    """Flags: whether each face's back looks straight into the open air."""
    rays, backs = RayCaster(Part(mesh.vertices, mesh.faces)), -mesh.normals[faces]
    starts = mesh.vertices[mesh.faces[faces]].mean(axis=1) + _LIFT * rays.size_m * backs
    return rays.escapes(starts, backs)
