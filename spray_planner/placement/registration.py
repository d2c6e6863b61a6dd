"""The rigid move that brings a mesh onto touched points, by iterated closest points."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array, lengths, transformed, unit
from spray_planner.placement.faces import Faces

_MOST_STEPS, _SETTLED_M = 30, 1e-6
_FREE = 0.03  # a move that changes the points' distances by less than this share of it
_LONGEST_STEP = 0.3  # of the points' spread
_ON_FACE_M = 1e-6
_STARTS_M = np.repeat([0.005, 0.015, 0.03], 6)


@dataclass(frozen=True, eq=False)
class Registration:
    move: Array
    """4×4, in the plan's frame: from where the job has the part to where it is."""
    places: Array
    """The points, on the part as the job has it."""
    miss_m: Array
    """Each one's distance from the surface, or from its named place."""
    free: Array
    """Rows of six: the moves that the points do not tell. Each is a shift, m, and a turn about the
    points' middle times their spread."""
    spare: int
    """How many more equations there are than the moves that they tell."""
    magnification: float
    """From an error in the points to one in the part's place, in the direction least well told."""

    @property
    def rms_m(self) -> float:
        return float(np.sqrt(np.mean(self.miss_m**2)))

    @property
    def travel_m(self) -> float:
        """The most that the move takes any of the places."""
        return float(lengths(transformed(self.move, self.places) - self.places).max())

    @property
    def turn_deg(self) -> float:
        return float(np.degrees(Rotation.from_matrix(self.move[:3, :3]).magnitude()))


def spread_m(points: Array) -> float:
    """Their rms distance from their middle."""
    return float(np.sqrt(np.mean(lengths(points - points.mean(axis=0)) ** 2)))


def rigid_fit(places: Array, points: Array) -> Array:
    """The 4×4 move that takes `places` nearest to `points`, with no reflection (Kabsch)."""
    start, end, move = places.mean(axis=0), points.mean(axis=0), np.eye(4)
    left, _, right = np.linalg.svd((points - end).T @ (places - start))
    move[:3, :3] = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
    move[:3, 3] = end - move[:3, :3] @ start
    return move


@dataclass(frozen=True, eq=False)
class Registrar:
    """The points are moved, and the mesh stays where the job has it."""

    faces: Faces
    points: Array
    places: Array
    """The named ones as the job has the part, and NaN for the other points."""
    aims: Array
    tip_m: float = 0.0
    """Those other points are the centres of a ball of this radius."""

    def from_start(self, start: Array) -> Registration:
        """The nearest minimum. No step is taken in a direction that is left free."""
        back = np.linalg.inv(start)
        for count in range(_MOST_STEPS + 1):
            moved = transformed(back, self.points)
            slopes, miss, row = self._equations(moved, self.aims @ back[:3, :3].T)
            left, sizes, right = np.linalg.svd(slopes, full_matrices=len(slopes) < 6)
            told = int(np.sum(sizes > _FREE * np.sqrt(len(moved))))
            step = -right[:told].T @ (left[:, :told].T @ miss / sizes[:told])
            if np.abs(step).max() < _SETTLED_M or count == _MOST_STEPS:
                break
            step *= min(1.0, _LONGEST_STEP * self._spread_m / np.abs(step).max())
            back = self._move_of(step, moved.mean(axis=0)) @ back
        move = np.linalg.inv(back)
        free = (right[told:].reshape(-1, 3) @ move[:3, :3].T).reshape(-1, 6)
        miss_m = np.sqrt(np.bincount(row, miss**2))
        return Registration(move, moved, miss_m, free, len(miss) - told, 1 / sizes[told - 1])

    def from_around(self) -> Iterator[Registration]:
        """Minima from the job's pose and from starts round it, as a point may be nearer to a wrong
        face than to its own. In its free directions, each is taken back to the job's pose."""
        yield self.from_start(np.eye(4))
        middle, rng = self.points.mean(axis=0), np.random.default_rng(0)
        for step in (
            _STARTS_M[:, None] * rng.normal(size=(len(_STARTS_M), 6)) * [1, 1, 1, 0.4, 0.4, 0.4]
        ):
            fit = self.from_start(self._move_of(step, middle))
            for _ in range(2 * bool(len(fit.free))):
                turn = Rotation.from_matrix(fit.move[:3, :3]).as_rotvec() * self._spread_m
                whole = np.r_[middle - fit.places.mean(axis=0), turn]
                undo = self._move_of(-whole @ fit.free.T @ fit.free, middle)
                fit = self.from_start(undo @ fit.move)
            yield fit

    @cached_property
    def _spread_m(self) -> float:
        return max(spread_m(self.points), 0.01)

    def _equations(self, moved: Array, aims: Array) -> tuple[Array, Array, Array]:
        """Each one's slopes by a step, its miss, and its point. A named place has three."""
        named = np.isfinite(self.places[:, 0])
        places = self.places.copy()
        places[~named], normals = self.faces.nearest(moved[~named], aims[~named])
        away = (moved - places)[~named]
        # Past the edge of a face, the way to it is what counts.
        beside = lengths(np.cross(away, normals)) > _ON_FACE_M
        normals[beside] = unit(away[beside])
        row = np.r_[np.flatnonzero(~named), np.flatnonzero(named).repeat(3)]
        axes = np.vstack([normals, np.tile(np.eye(3), (named.sum(), 1))])
        miss = np.einsum("ij,ij->i", axes, (moved - places)[row]) - self.tip_m * ~named[row]
        levers = (moved - moved.mean(axis=0))[row] / self._spread_m
        return np.hstack([axes, np.cross(levers, axes)]), miss, row

    def _move_of(self, step: Array, middle: Array) -> Array:
        move = np.eye(4)
        move[:3, :3] = Rotation.from_rotvec(step[3:] / self._spread_m).as_matrix()
        move[:3, 3] = middle + step[:3] - move[:3, :3] @ middle
        return move
