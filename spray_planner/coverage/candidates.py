"""The candidate strokes, cut into pieces, and the film that each piece lays."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from spray_planner.arrays import Array, lengths, runs
from spray_planner.coverage.fan import Fan
from spray_planner.coverage.space import FreeSpace
from spray_planner.deposition.film_model import FilmModel
from spray_planner.progress import Progress

QUARTER_TURN = np.array([[0, -1.0, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
_POSES_AT_ONCE = 8000  # this bounds the memory
_LEAST_YIELD = 0.03  # the share of the gun's paint that a piece must land where it is wanted

Reachable = Callable[[Array], Array]
"""From a stroke's poses, flags of those that the arm can run."""


class Candidates:
    """Pieces are numbered through all strokes, with an unusable one after each stroke.

    A selection of strokes is therefore a flag for each piece, and each run of flags is one stroke.
    """

    def __init__(
        self,
        model: FilmModel,
        space: FreeSpace,
        fan: Fan,
        steps: int,
        scale: Array,
        wanted: Array,
        reachable: Reachable | None = None,
    ) -> None:
        """A piece has `steps` steps. `scale` multiplies each sample's film in `films`, and
        `wanted` is the area of those that need paint."""
        self._model, self._space, self._fan = model, space, fan
        self._scale, self._wanted, self._reachable = scale, wanted, reachable
        self.steps = steps
        self.poses = np.empty((0, steps, 4, 4))
        """The pose at the start of each step of each piece."""
        self.films: Any = sp.csr_matrix((0, len(scale)), dtype=np.float32)
        """Pieces × samples: the scaled film of one second."""
        self.usable = np.empty(0, bool)
        self.travel_m = np.empty(0)
        self.overlap = np.empty(0)
        """The product of each piece's film with its own and its two neighbours'."""
        self._tried = np.empty(0, bool)

    def add(self, strokes: list[Array], progress: Progress) -> list[slice]:
        """Take the strokes in, and return the pieces of each."""
        steps, first, places, parts, usable = self.steps, len(self.usable), [], [], []
        for poses in strokes:
            count = (len(poses) - 1) // steps
            if count > 0:
                poses = poses[(len(poses) - 1) % steps // 2 :]
                at = np.minimum(np.arange((count + 1) * steps), count * steps)
                parts.append(poses[at].reshape(-1, steps, 4, 4))
                usable.append(np.arange(count + 1) < count)
            places.append(slice(first, first := first + (count + 1) * (count > 0)))
        if not parts:
            return places
        poses, flags = np.concatenate(parts), np.concatenate(usable)
        xyz = poses[:, :, :3, 3]
        clearance = self._space.clearance_m(xyz)
        flags &= (clearance > 0).all(axis=1) & np.roll(clearance[:, 0] > 0, -1)
        films = self._spray(poses, flags, progress)
        flags &= films @ self._wanted > _LEAST_YIELD * self._fan.dry_ml_s
        films = (sp.diags(flags * 1.0) @ films @ sp.diags(self._scale)).astype(np.float32).tocsr()
        shared = np.asarray(films[1:].multiply(films[:-1]).sum(axis=1)).ravel()
        own = np.asarray(films.power(2).sum(axis=1)).ravel()
        self.overlap = np.r_[self.overlap, own + np.r_[shared, 0] + np.r_[0, shared]]
        self.travel_m = np.r_[self.travel_m, lengths(np.roll(xyz[:, 0], -1, axis=0) - xyz[:, 0])]
        self.poses, self.usable = np.concatenate([self.poses, poses]), np.r_[self.usable, flags]
        self.films = sp.vstack([self.films, films], format="csr")
        self._tried = np.r_[self._tried, np.zeros(len(flags), bool)]
        return places

    def stroke(self, start: int, end: int) -> Array:
        """The poses from the start of one piece to the start of another."""
        return self.poses[start : end + 1].reshape(-1, 4, 4)[: (end - start) * self.steps + 1]

    def in_reach(self, chosen: Array) -> Array:
        """`chosen` without what the arm cannot run. Strokes are tried when first chosen."""
        if self._reachable is not None:
            for start, end in stretches(self.usable):
                if (chosen[start:end] & ~self._tried[start:end]).any():
                    good = self._reachable(as_held(self.stroke(start, end), self._fan))
                    whole = good[:-1].reshape(-1, self.steps).all(axis=1)
                    self.usable[start:end] = whole & good[self.steps :: self.steps]
                    self._tried[start:end] = True
        return chosen & self.usable

    def _spray(self, poses: Array, flags: Array, progress: Progress) -> Any:
        """Pieces × samples: the film of one second, by the trapezium rule."""
        steps, samples = self.steps, np.arange(len(self._scale))
        piece = np.flatnonzero(flags).repeat(steps + 1)
        within = np.tile(np.arange(steps + 1), flags.sum())
        share = np.where(within % steps, 1.0, 0.5) / steps
        used, column = np.unique(piece * steps + within, return_inverse=True)
        gather = sp.csc_matrix((share, (piece, column)), shape=(len(flags), len(used)))
        held = as_held(poses.reshape(-1, 4, 4)[used], self._fan)
        films = sp.csr_matrix((len(flags), len(samples)))
        for first in range(0, len(used), _POSES_AT_ONCE):
            progress.tick()
            some = slice(first, first + _POSES_AT_ONCE)
            films += (self._model.rates(held[some]).rows(samples) @ gather[:, some].T).T
        return films


def as_held(poses: Array, fan: Fan) -> Array:
    """A stroke's poses with the gun rolled so that the pattern's long side lies across it."""
    return poses @ QUARTER_TURN if fan.crosswise else poses


def stretches(flags: Array) -> list[tuple[int, int]]:
    """The half-open ranges in which the flags are set."""
    return [(start, end) for start, end in runs(flags) if end > start and flags[start]]
