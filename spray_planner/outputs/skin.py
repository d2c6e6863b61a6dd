"""The part's mesh, refined or thinned so that a film can be shown on its vertices.

The film is known at surface samples, which owe nothing to the triangles: a plate may have two,
and a scan millions.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import cKDTree

from spray_planner.arrays import Array, lengths

if TYPE_CHECKING:
    from spray_planner.deposition.booth import Booth

EDGE_SPACINGS = 2.0  # the longest edge that shows the film, in sample spacings
REACH_SPACINGS = 4.0  # a face with no sample this near shows no film
NORMAL_SPACINGS = 4.0  # what a unit change of normal counts for in that distance
NEIGHBOURS = 4
CREASE_COSINE = 0.87


@dataclass(frozen=True, eq=False)
class Skin:
    """A mesh in the base frame. Its coated and bare faces share no vertex."""

    vertices: Array
    faces: Array
    coated: Array
    """A flag per vertex: whether it lies on the area that the film's figures cover."""
    neighbours: Array
    """For each coated vertex, the nearest counted samples."""
    weights: Array

    def spread(self, values: Array) -> Array:
        """One value per sample, interpolated onto the vertices; zero where they are bare."""
        spread = np.zeros(len(self.vertices), np.float32)
        spread[self.coated] = (values[self.neighbours] * self.weights).sum(axis=1)
        return spread

    def side(self, coated: bool) -> tuple[Array, Array]:
        """The vertices and faces of the coated area alone, or of the rest."""
        keep = self.coated == coated
        return self.vertices[keep], (np.cumsum(keep) - 1)[self.faces[keep[self.faces[:, 0]]]]


def make_skin(booth: Booth, counted: Array, max_faces: int) -> Skin:
    """The booth's part in at most `max_faces` faces, tied to its `counted` samples."""
    surface, spacing_m = booth.surface, booth.surface.spacing_m

    def key(points: Array, normals: Array) -> Array:
        # With the normal in the distance, the two sides of a sheet keep their own films.
        return np.hstack([points, NORMAL_SPACINGS * spacing_m * normals])

    triangles, painted = _within_budget(booth, max_faces // 2)
    triangles, painted = _refine(
        triangles, painted, surface.points[counted], EDGE_SPACINGS * spacing_m, max_faces
    )
    normals = face_normals(triangles)
    samples = cKDTree(key(surface.points, surface.normals), balanced_tree=False)
    distance_m, nearest = samples.query(key(triangles[painted].mean(axis=1), normals[painted]))
    coated = painted.copy()
    coated[painted] = counted[nearest] & (distance_m < REACH_SPACINGS * spacing_m)

    vertices, faces = _weld(triangles, _smooth_groups(triangles, normals) * 2 + coated[:, None])
    if len(vertices) > max_faces:  # a rough scan has creases everywhere
        vertices, faces = _weld(triangles, np.repeat(coated[:, None], 3, axis=1))
    on_coat = np.zeros(len(vertices), bool)
    on_coat[faces[coated]] = True

    index = np.flatnonzero(counted)
    if not counted.all():
        samples = cKDTree(samples.data[index], balanced_tree=False)
    distance_m, nearest = samples.query(
        key(vertices, _vertex_normals(faces, normals))[on_coat],
        k=list(range(1, min(NEIGHBOURS, len(index)) + 1)),
    )
    weights = 1 / (distance_m**2 + (0.05 * spacing_m) ** 2)
    return Skin(vertices, faces, on_coat, index[nearest], weights / weights.sum(1, keepdims=True))


def face_normals(triangles: Array) -> Array:
    """The unit normals of F×3×3 triangles; zero for those with no area."""
    return _unit(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]))


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(lengths(vectors), 1e-300)[:, None]


def _within_budget(booth: Booth, max_faces: int) -> tuple[Array, Array]:
    """At most `max_faces` triangles of the part, and which of them may carry paint."""
    part = booth.part
    triangles = part.vertices[part.faces]
    if len(triangles) <= max_faces:
        return triangles, np.ones(len(triangles), bool) if part.painted is None else part.painted
    from fast_simplification import simplify

    whole = _weld(triangles, np.zeros(part.faces.shape, int))
    vertices, faces = simplify(*whole, target_count=max_faces)
    triangles = vertices[faces]
    # Loose fragments cannot be merged: leave out the smallest.
    size = lengths(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]))
    triangles = triangles[np.argsort(-size)[:max_faces]]
    return triangles, np.ones(len(triangles), bool)


def _refine(
    triangles: Array, painted: Array, points: Array, edge_m: float, max_faces: int
) -> tuple[Array, Array]:
    """Bisect the painted triangles near `points`, longest edges first, down to `edge_m`."""
    tree = cKDTree(points, balanced_tree=False)
    bare, done, todo = [triangles[~painted]], [], triangles[painted]
    room = max_faces - len(triangles)
    while len(todo):
        edges_m = lengths(np.roll(todo, -1, axis=1) - todo)
        longest_m = edges_m.max(axis=1)
        split = longest_m > max(edge_m, 0.7 * longest_m.max())
        far = split & (longest_m > 4 * edge_m)
        far[far] = tree.query(todo[far].mean(axis=1))[0] > longest_m[far]
        split &= ~far
        room -= int(split.sum())
        if room < 0:
            break
        bare.append(todo[far])
        done.append(todo[longest_m <= edge_m])
        order = (edges_m[split].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(todo[split], order[:, :, None], axis=1).transpose(1, 0, 2)
        middle = (a + b) / 2
        waiting = todo[~split & ~far & (longest_m > edge_m)]
        todo = np.concatenate([waiting, np.stack([a, middle, c], 1), np.stack([middle, b, c], 1)])
    triangles = np.concatenate([*bare, *done, todo])
    return triangles, np.arange(len(triangles)) >= sum(map(len, bare))


def _weld(triangles: Array, group: Array) -> tuple[Array, Array]:
    """Vertices and faces, with the corners merged that share a position and an F×3 `group`."""
    corners = np.column_stack([triangles.reshape(-1, 3), group.ravel()])
    order = np.lexsort(corners.T)
    corners = corners[order]
    new = np.r_[True, (corners[1:] != corners[:-1]).any(axis=1)]
    faces = np.empty(len(order), np.int32)
    faces[order] = np.cumsum(new) - 1
    return corners[new, :3], faces.reshape(-1, 3)


def _vertex_normals(faces: Array, normals: Array) -> Array:
    sums = [np.bincount(faces.ravel(), np.repeat(normals[:, axis], 3)) for axis in range(3)]
    return _unit(np.column_stack(sums))


def _smooth_groups(triangles: Array, normals: Array) -> Array:
    """F×3 labels that part the corners on the two sides of a crease: the film jumps there."""
    _, faces = _weld(triangles, np.zeros(triangles.shape[:2], int))
    agreement = np.einsum("fck,fk->fc", _vertex_normals(faces, normals)[faces], normals)
    on_crease = np.zeros(faces.max() + 1, bool)
    on_crease[faces[agreement < CREASE_COSINE]] = True
    direction = (np.rint(1.4 * normals).astype(int) + 1) @ [1, 3, 9]
    return np.where(on_crease[faces], 1 + direction[:, None], 0)
