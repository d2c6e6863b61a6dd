"""The rigid move that brings a mesh onto touched points, by iterated closest points."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation
from trimesh.triangles import closest_point

from spray_planner.arrays import Array, lengths, unit
from spray_planner.part.part import Part

_MOST_STEPS, _SETTLED_M = 80, 1e-7
_FREE = 0.03  # a move that changes the points' distances by less than this share of it
_FACING_THE_POINTER = 0.2
_MOST_WIDENINGS = 12
_ON_FACE_M = 1e-6


class Faces:
    """Some of a part's faces, and the nearest point on them."""

    def __init__(self, part: Part, chosen: Array) -> None:
        chosen = chosen & (part.face_areas_m2 > 0)
        self._corners, self._normals = (
            part.vertices[part.faces[chosen]],
            unit(part.area_vectors[chosen]),
        )
        self._centres = self._corners.mean(axis=1)
        self._radius_m = lengths(self._corners - self._centres[:, None]).max(axis=1)
        self._tree, self._largest_m = cKDTree(self._centres), self._radius_m.max()

    def admits(self, aims: Array) -> bool:
        """Whether a pointer from each of these directions could have touched one of them."""
        return all((self._normals @ aim).min() < _FACING_THE_POINTER / 2 for aim in aims)

    def nearest(self, point: Array, aim: Array) -> tuple[Array, Array]:
        """The place and its face's normal. No face that looks along `aim` is the one touched, unless
        they all do."""
        reach_m = self._tree.query(point)[0] + 1e-9
        for _ in range(_MOST_WIDENINGS):
            near = np.array(self._tree.query_ball_point(point, reach_m + self._largest_m))
            near = near[lengths(self._centres[near] - point) - self._radius_m[near] <= reach_m]
            if len(near := near[self._normals[near] @ aim < _FACING_THE_POINTER]):
                places = closest_point(self._corners[near], np.tile(point, (len(near), 1)))
                if (away_m := lengths(places - point)).min() <= reach_m:
                    return places[away_m.argmin()], self._normals[near[away_m.argmin()]]
            reach_m = 2 * reach_m + 1e-3
        return self.nearest(point, 0 * aim)


@dataclass(frozen=True, eq=False)
class Registration:
    move: Array
    """4×4, in the plan's frame: from where the job has the part to where it is."""
    miss_m: Array
    """Each point's distance from the surface, or from its named place."""
    free: Array
    """Rows of six: the moves that the points do not tell. Each is a shift, m, and a turn about
    `centre` times `radius_m`."""
    centre: Array
    radius_m: float
    equations: int

    @property
    def rms_m(self) -> float:
        return float(np.sqrt(np.mean(self.miss_m**2)))

    def farthest_m(self, points: Array) -> float:
        """The most that the move takes any of these points."""
        return float(lengths(applied(self.move, points) - points).max())


def applied(move: Array, points: Array) -> Array:
    return np.asarray(points @ move[:3, :3].T + move[:3, 3])


def rigid_fit(places: Array, points: Array) -> Array:
    """The 4×4 move that takes `places` nearest to `points`, with no reflection (Kabsch)."""
    start, end, move = places.mean(axis=0), points.mean(axis=0), np.eye(4)
    left, _, right = np.linalg.svd((points - end).T @ (places - start))
    move[:3, :3] = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
    move[:3, 3] = end - move[:3, :3] @ start
    return move


def register(
    faces: Faces, points: Array, places: Array, aims: Array, start: Array, tip_m: float = 0.0
) -> Registration:
    """`places` are the named ones as the job has the part, and NaN for the other points. Those are
    the centres of a ball of radius `tip_m`. No step is taken in a direction that is left free."""
    named, back = np.isfinite(places[:, 0]), np.linalg.inv(start)
    radius_m = max(float(np.sqrt(np.mean(lengths(points - points.mean(axis=0)) ** 2))), 0.01)
    for _ in range(_MOST_STEPS):
        # The points move, and the mesh stays where the job has it.
        moved, rows, misses = applied(back, points), [], []
        centre = moved.mean(axis=0)
        for k, point in enumerate(moved):
            if named[k]:
                axes, miss = np.eye(3), point - places[k]
            else:
                place, normal = faces.nearest(point, back[:3, :3] @ aims[k])
                beside_m = lengths(np.cross(point - place, normal))
                # Past the edge of a face, the way to it is what counts.
                normal = normal if beside_m < _ON_FACE_M else unit(point - place)
                axes, miss = normal[None], np.array([normal @ (point - place) - tip_m])
            rows.append(np.hstack([axes, np.cross((point - centre) / radius_m, axes)]))
            misses.append(miss)
        slopes = np.vstack(rows)
        left, sizes, right = np.linalg.svd(slopes)
        told = int(np.sum(sizes > _FREE * np.sqrt(len(points))))
        step = -right[:told].T @ (left[:, :told].T @ np.hstack(misses) / sizes[:told])
        if np.abs(step).max() < _SETTLED_M:
            break
        step *= min(1.0, 0.3 * radius_m / np.abs(step).max())
        change = np.eye(4)
        change[:3, :3] = Rotation.from_rotvec(step[3:] / radius_m).as_matrix()
        change[:3, 3] = centre + step[:3] - change[:3, :3] @ centre
        back = change @ back
    move = np.linalg.inv(back)
    free = (right[told:].reshape(-1, 3) @ move[:3, :3].T).reshape(-1, 6)
    miss_m = np.array([*map(np.linalg.norm, misses)])
    return Registration(move, miss_m, free, points.mean(axis=0), radius_m, len(slopes))
