"""The nearest point on some of a part's faces."""

import numpy as np
from scipy.spatial import cKDTree
from trimesh.triangles import closest_point

from spray_planner.arrays import Array, lengths, unit
from spray_planner.part.part import Part

_FACING_THE_POINTER = 0.2
_MOST_WIDENINGS = 12
_SIZE_CLASS = 2.0  # each tree holds faces of about one size, or one large face would widen all


class Faces:
    def __init__(self, part: Part, chosen: Array) -> None:
        chosen = chosen & (part.face_areas_m2 > 0)
        self._corners = part.vertices[part.faces[chosen]]
        self._normals, centres = unit(part.area_vectors[chosen]), self._corners.mean(axis=1)
        radius_m = lengths(self._corners - centres[:, None]).max(axis=1)
        size = np.ceil(np.log(np.maximum(radius_m, np.median(radius_m))) / np.log(_SIZE_CLASS))
        classes = (np.flatnonzero(size == each) for each in np.unique(size))
        self._trees = [(cKDTree(centres[own]), own, radius_m[own].max()) for own in classes]
        self._boxes = self._corners.min(axis=1), self._corners.max(axis=1)

    def admits(self, aims: Array) -> bool:
        """Whether a pointer from each of these directions could have touched one of them."""
        return all((self._normals @ aim).min() < _FACING_THE_POINTER / 2 for aim in aims)

    def nearest(self, points: Array, aims: Array) -> tuple[Array, Array]:
        """The places, and their faces' normals. No face that looks along a point's aim is the one
        touched, unless they all do."""
        places, normals = np.empty((2, *points.shape))
        reach_m = np.min([tree.query(points)[0] for tree, *_ in self._trees], axis=0) + 1e-9
        left = np.arange(len(points))
        for _ in range(_MOST_WIDENINGS):
            if not len(left):
                return places, normals
            row, face = self._within(points[left], reach_m[left])
            row = left[row]
            facing = np.einsum("ij,ij->i", self._normals[face], aims[row]) < _FACING_THE_POINTER
            row, face = row[facing], face[facing]
            found = closest_point(self._corners[face], points[row]).reshape(-1, 3)
            order = np.argsort(away_m := lengths(found - points[row]))
            best = order[np.unique(row[order], return_index=True)[1]]
            best = best[away_m[best] <= reach_m[row[best]]]
            places[row[best]], normals[row[best]] = found[best], self._normals[face[best]]
            left, reach_m = np.setdiff1d(left, row[best]), 2 * reach_m + 1e-3
        places[left], normals[left] = self.nearest(points[left], 0 * aims[left])
        return places, normals

    def _within(self, points: Array, reach_m: Array) -> tuple[Array, Array]:
        """The pairs of a point and a face that may lie within its reach."""
        rows, faces = [], []
        for tree, own, radius_m in self._trees:
            near = tree.query_ball_point(points, reach_m + radius_m)
            rows.append(np.repeat(np.arange(len(points)), [*map(len, near)]))
            faces.append(own[np.concatenate(near).astype(int)])
        row, face = np.concatenate(rows), np.concatenate(faces)
        in_box = np.clip(points[row], self._boxes[0][face], self._boxes[1][face])
        close = lengths(in_box - points[row]) <= reach_m[row]
        return row[close], face[close]
