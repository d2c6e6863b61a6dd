"""The part's mesh, refined or simplified so that a film can be shown on its vertices.

The film is known at surface samples, which owe nothing to the triangles: a plate may have two,
and a scan millions.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import cKDTree

from spray_planner.arrays import Array, lengths
from spray_planner.outputs.colours import BARE, UNJUDGED, film_colours, rgb
from spray_planner.outputs.refine import refine
from spray_planner.part.part import Part

if TYPE_CHECKING:
    from spray_planner.deposition.film_model import FilmModel

EDGE_SPACINGS = 2.0  # the longest edge that shows the film, in sample spacings
REACH_SPACINGS = 4.0  # a face with no sample this near shows no film
NORMAL_SPACINGS = 4.0  # what a unit change of normal counts for in that distance
NEIGHBOURS = 4
CREASE_COSINE = 0.87


@dataclass(frozen=True, eq=False)
class Skin:
    """A mesh in the base frame. Its coated, unjudged and bare faces share no vertex."""

    vertices: Array
    faces: Array
    coated: Array
    """A flag per vertex: whether it lies on the area that the film's figures cover."""
    unjudged: Array
    """Likewise: whether it lies in a region's margin."""
    neighbours: Array
    """For each coated vertex, the nearest counted samples."""
    weights: Array

    def spread(self, values: Array) -> Array:
        """One value per sample, interpolated onto the vertices; zero where they are bare."""
        spread = np.zeros(len(self.vertices), np.float32)
        spread[self.coated] = (values[self.neighbours] * self.weights).sum(axis=1)
        return spread

    def colours(self, film_um: Array, range_um: tuple[float, float]) -> Array:
        """Each vertex's colour, 0 to 255, for this film on the samples."""
        colours = film_colours(self.spread(film_um), *range_um)
        colours[~self.coated], colours[self.unjudged] = rgb(BARE), rgb(UNJUDGED)
        return colours

    def side(self, keep: Array) -> tuple[Array, Array]:
        """The vertices and faces of one kind alone, such as `coated`."""
        return self.vertices[keep], (np.cumsum(keep) - 1)[self.faces[keep[self.faces[:, 0]]]]


def make_skin(
    film_model: FilmModel, counted: Array, max_faces: int, unjudged: Array | None = None
) -> Skin:
    """The part in at most `max_faces` faces, tied to its `counted` and `unjudged` samples."""
    surface, spacing_m = film_model.surface, film_model.surface.spacing_m

    def key(points: Array, normals: Array) -> Array:
        # With the normal in the distance, the two sides of a sheet keep their own films.
        return np.hstack([points, NORMAL_SPACINGS * spacing_m * normals])

    unjudged = np.zeros_like(counted) if unjudged is None else unjudged
    triangles, painted = _within_budget(film_model, max_faces // 2)
    triangles, painted = refine(
        triangles, painted, surface.points[counted | unjudged], EDGE_SPACINGS * spacing_m, max_faces
    )
    normals = face_normals(triangles)
    samples = cKDTree(key(surface.points, surface.normals), balanced_tree=False)
    distance_m, nearest = samples.query(key(triangles[painted].mean(axis=1), normals[painted]))
    coated, in_margin, sampled = (
        painted.copy(),
        painted.copy(),
        distance_m < REACH_SPACINGS * spacing_m,
    )
    coated[painted], in_margin[painted] = counted[nearest] & sampled, unjudged[nearest] & sampled

    welded = _weld(triangles)[1].astype(np.int64)
    corner_keys = 3 * welded + (coated + 2 * in_margin)[:, None]
    vertices, faces = _merge(triangles, 32 * corner_keys + _smooth_groups(welded, normals))
    if len(vertices) > max_faces:  # a rough scan has creases everywhere
        vertices, faces = _merge(triangles, corner_keys)
    on_coat, on_margin = np.zeros((2, len(vertices)), bool)
    on_coat[faces[coated]] = on_margin[faces[in_margin]] = True

    index = np.flatnonzero(counted)
    if not counted.all():
        samples = cKDTree(samples.data[index], balanced_tree=False)
    distance_m, nearest = samples.query(
        key(vertices, vertex_normals(faces, normals))[on_coat],
        k=list(range(1, min(NEIGHBOURS, len(index)) + 1)),
    )
    weights = 1 / (distance_m**2 + (0.05 * spacing_m) ** 2)
    return Skin(
        vertices, faces, on_coat, on_margin, index[nearest], weights / weights.sum(1, keepdims=True)
    )


def face_normals(triangles: Array) -> Array:
    """The unit normals of F×3×3 triangles; zero for those with no area."""
    return _unit(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]))


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(lengths(vectors), 1e-300)[:, None]


def _within_budget(film_model: FilmModel, max_faces: int) -> tuple[Array, Array]:
    """At most `max_faces` triangles of the part, and which of them may carry paint."""
    part = film_model.part
    triangles = part.vertices[part.faces]
    if len(triangles) <= max_faces:
        return triangles, part.to_paint
    from fast_simplification import simplify

    vertices, faces = simplify(*_weld(triangles), target_count=max_faces)
    triangles = vertices[faces]
    # Loose fragments cannot be merged: leave out the smallest.
    size = lengths(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]))
    triangles = triangles[np.argsort(-size)[:max_faces]]
    return triangles, np.ones(len(triangles), bool)


def _weld(triangles: Array) -> tuple[Array, Array]:
    """Vertices and faces, with corners merged that agree to a millionth of the mesh's size."""
    corners = triangles.reshape(-1, 3)
    places = corners - corners.min(axis=0)
    x, y, z = np.rint(places * (2**20 / places.max())).astype(np.int64).T
    return _merge(corners, x << 42 | y << 21 | z)


def _merge(corners: Array, keys: Array) -> tuple[Array, Array]:
    """Vertices and faces from three corners a face, with one vertex for each key."""
    distinct, faces = np.unique(keys.ravel(), return_inverse=True)
    vertices = np.empty((len(distinct), 3))
    vertices[faces] = corners.reshape(-1, 3)
    return vertices, faces.reshape(-1, 3).astype(np.int32)


def vertex_normals(faces: Array, normals: Array) -> Array:
    """The mean direction of the `normals` of the faces at each vertex."""
    sums = [np.bincount(faces.ravel(), np.repeat(normals[:, axis], 3)) for axis in range(3)]
    return _unit(np.column_stack(sums))


def _smooth_groups(faces: Array, normals: Array) -> Array:
    """F×3 labels below 32 that part the corners on either side of a crease, where film jumps."""
    agreement = np.einsum("fck,fk->fc", vertex_normals(faces, normals)[faces], normals)
    on_crease = np.zeros(faces.max() + 1, bool)
    on_crease[faces[agreement < CREASE_COSINE]] = True
    direction = (np.rint(1.4 * normals).astype(int) + 1) @ [1, 3, 9]
    return np.where(on_crease[faces], 1 + direction[:, None], 0)


def coarsened(mesh: Part, most_faces: int = 5000) -> Part:
    """A fixture's mesh with few enough faces to draw."""
    if len(mesh.faces) <= most_faces:
        return mesh
    from fast_simplification import simplify

    vertices, corner = np.unique(mesh.vertices, axis=0, return_inverse=True)
    return Part(*simplify(vertices, corner.ravel()[mesh.faces], target_count=most_faces))
