"""A mesh on its way from a file to a part: faces that share their vertices, and their names."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spray_planner.arrays import Array, lengths


@dataclass(frozen=True, eq=False)
class Mesh:
    """In metres, in the mesh's own frame."""

    vertices: Array
    faces: Array
    label: Array
    """Each face's number in `groups`."""
    groups: Mapping[str, tuple[int, ...]]
    """The labels that make up each group, object or material that the file names."""

    @cached_property
    def vectors(self) -> Array:
        return face_vectors(self.vertices, self.faces)

    @cached_property
    def areas(self) -> Array:
        return lengths(self.vectors)

    @cached_property
    def normals(self) -> Array:
        return self.vectors / np.maximum(self.areas, 1e-300)[:, None]

    @cached_property
    def edge_keys(self) -> Array:
        """A number for each of the 3F sides, the same for the sides that lie on one edge."""
        tail, head = self.faces.ravel(), np.roll(self.faces, -1, axis=1).ravel()
        return np.minimum(tail, head) * len(self.vertices) + np.maximum(tail, head)

    def take(self, faces: Array) -> "Mesh":
        """The mesh of these faces, given as indices or flags."""
        return replace(self, faces=self.faces[faces], label=self.label[faces])

    def turned(self, flags: Array) -> "Mesh":
        """The mesh with these faces turned over."""
        return replace(self, faces=np.where(flags[:, None], self.faces[:, ::-1], self.faces))


def face_vectors(vertices: Array, faces: Array) -> Array:
    """Each face's normal, with its area as length."""
    first = vertices[faces[:, 0]]
    return np.cross(vertices[faces[:, 1]] - first, vertices[faces[:, 2]] - first) / 2


def indexed(corners: Array, label: Array, groups: Mapping[str, tuple[int, ...]]) -> Mesh:
    """The F×3×3 corners' faces in their order, without repeated faces or faces of no area."""
    points = corners.reshape(-1, 3)
    first, vertex = distinct(points)
    mesh = Mesh(points[first], vertex.reshape(-1, 3), label, groups)
    mesh = mesh.take(mesh.areas > 1e-16)
    # A face and its reverse both stay: they are the two sides of a sheet.
    turn = (mesh.faces.argmin(axis=1)[:, None] + np.arange(3)) % 3
    mesh = mesh.take(np.sort(distinct(np.take_along_axis(mesh.faces, turn, axis=1))[0]))
    used, faces = np.unique(mesh.faces.ravel(), return_inverse=True)
    return replace(mesh, vertices=mesh.vertices[used], faces=faces.reshape(-1, 3))


def distinct(rows: Array) -> tuple[Array, Array]:
    """The first index of each distinct row, and each row's place among them."""
    order = np.lexsort(rows.T)
    ranked = rows[order]
    new = np.ones(len(rows), bool)
    new[1:] = (ranked[1:] != ranked[:-1]).any(axis=1)
    group = np.empty(len(rows), np.int64)
    group[order] = np.cumsum(new) - 1
    return order[new], group
