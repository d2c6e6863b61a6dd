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

    @cached_property
    def edges(self) -> tuple[Array, Array, Array]:
        """Each edge's key, each side's edge, and the number of sides on each edge."""
        return np.unique(self.edge_keys, return_inverse=True, return_counts=True)

    @cached_property
    def reverse(self) -> Array:
        """For each face, the one with the same corners that looks the other way, or -1."""
        group = distinct(np.sort(self.faces, axis=1))[1]
        total = np.bincount(group, np.arange(len(group))).astype(np.int64)
        return np.where(np.bincount(group)[group] == 2, total[group] - np.arange(len(group)), -1)

    def take(self, faces: Array) -> "Mesh":
        """The mesh of these faces, given as indices or flags."""
        return replace(self, faces=self.faces[faces], label=self.label[faces])

    def turned(self, flags: Array) -> "Mesh":
        """The mesh with these faces turned over."""
        if not flags.any():
            return self
        return replace(self, faces=np.where(flags[:, None], self.faces[:, ::-1], self.faces))


def face_vectors(vertices: Array, faces: Array) -> Array:
    """Each face's normal, with its area as length."""
    first, second, third = vertices.take(faces.T, axis=0)
    return np.cross(second - first, third - first) / 2


def indexed(corners: Array, label: Array, groups: Mapping[str, tuple[int, ...]]) -> Mesh:
    """The F×3×3 corners' faces in their order, without repeated faces or faces of no area."""
    points = corners.reshape(-1, 3)
    first, vertex = distinct(points)
    mesh = Mesh(points[first], vertex.reshape(-1, 3), label, groups)
    mesh = mesh.take(mesh.areas > 1e-16)
    # A face and its reverse both stay: they are the two sides of a sheet.
    turn = (mesh.faces.argmin(axis=1)[:, None] + np.arange(3)) % 3
    mesh = mesh.take(np.sort(distinct(np.take_along_axis(mesh.faces, turn, axis=1))[0]))
    used = np.bincount(mesh.faces.ravel(), minlength=len(first)) > 0
    return replace(mesh, vertices=mesh.vertices[used], faces=(np.cumsum(used) - 1)[mesh.faces])


def distinct(rows: Array) -> tuple[Array, Array]:
    """The first index of each distinct row, and each row's place among them."""
    order = np.lexsort(rows.T)
    ranked = rows.take(order, axis=0).T
    new = np.ones(len(rows), bool)
    new[1:] = np.any([column[1:] != column[:-1] for column in ranked], axis=0)
    group = np.empty(len(rows), np.int64)
    group[order] = np.cumsum(new) - 1
    return order[new], group
