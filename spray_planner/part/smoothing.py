"""Take a scanner's noise out of a mesh. Its tilted faces would count as more area to paint."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix

from spray_planner.arrays import Array, lengths
from spray_planner.part.mesh import Mesh

_LONGEST_EDGE_M = 0.03  # well under any fan's width
_ROUGH_RAD, _SMOOTH_RAD = np.radians(4), np.radians(1)
_MOST_ROUNDS = 40


def denoised(mesh: Mesh) -> tuple[Mesh, float]:
    """The mesh, smoothed if it is noisy, and how far its vertices moved, m rms.

    Noise bends most edges, as many inward as outward. A designed shape leaves most of them flat,
    or bends them one way.
    """
    tail, head = mesh.faces.ravel(), np.roll(mesh.faces, -1, axis=1).ravel()
    if np.median(_lengths(mesh, tail, head)) > _LONGEST_EDGE_M:
        return mesh, 0.0
    order = np.argsort(mesh.edge_keys, kind="stable")
    if len(same := np.flatnonzero(np.diff(mesh.edge_keys[order]) == 0)) < 100:
        return mesh, 0.0
    sides = np.stack([order[same], order[same + 1]])[:, :: len(same) // 50_000 + 1]
    if _roughness(mesh, sides, tail, head) < _ROUGH_RAD:
        return mesh, 0.0
    count, given = len(mesh.vertices), mesh.vertices
    links = coo_matrix((np.ones(2 * len(tail)), (np.r_[tail, head], np.r_[head, tail]))).tocsr()
    links.data[:] = 1
    mean = links.multiply(1 / links.sum(axis=1)).tocsr()
    owners = coo_matrix((np.ones(len(tail)), (tail, np.arange(len(tail)) // 3))).tocsr()
    for _ in range(_MOST_ROUNDS):
        # Along the normals alone, so that rims stay put; and out again, so that nothing shrinks.
        normals = mean @ (mean @ (owners @ mesh.vectors))
        normals /= np.maximum(lengths(normals), 1e-300)[:, None]
        vertices = mesh.vertices
        for share in (0.6, -0.55) * 2:
            pull = ((mean @ vertices - vertices) * normals).sum(axis=1, keepdims=True)
            vertices = vertices + share * pull * normals
        mesh = replace(mesh, vertices=vertices)
        if _roughness(mesh, sides, tail, head) < _SMOOTH_RAD:
            break
    return mesh, float(np.sqrt(((mesh.vertices - given) ** 2).sum() / count))


def _lengths(mesh: Mesh, tail: Array, head: Array) -> Array:
    return lengths(mesh.vertices.take(head, axis=0) - mesh.vertices.take(tail, axis=0))


def _roughness(mesh: Mesh, sides: Array, tail: Array, head: Array) -> float:
    """The angle by which a good share of the area's edges bend inward, and as many outward."""
    first, second = mesh.normals[sides // 3]
    along = mesh.vertices[head[sides[0]]] - mesh.vertices[tail[sides[0]]]
    sine = (np.cross(first, second) * along).sum(axis=1) / lengths(along)
    bend = np.arctan2(sine, (first * second).sum(axis=1))
    order = np.argsort(bend)
    share = np.cumsum(mesh.areas[sides // 3].sum(axis=0)[order])
    low, high = np.interp(np.array([0.3, 0.7]) * share[-1], share, bend[order])
    return float(min(-low, high))
