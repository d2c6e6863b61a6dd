"""Strokes that are on offer together, cut into pieces, and the film that each piece lays."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import scipy.sparse as sp

from spray_planner.arrays import Array, arc_lengths, runs
from spray_planner.coverage.fan import Fan
from spray_planner.coverage.space import FreeSpace
from spray_planner.deposition.film_model import FilmModel
from spray_planner.progress import Progress

_POSES_AT_ONCE = 8000  # this bounds the memory
_FEWEST_STEPS = 3

Rows = list[tuple[int, Array]]
"""Strokes, each with its row in a raster."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A raster, or a touch-up. Its P pieces are numbered through its strokes."""

    strokes: Rows
    stroke: Array
    """Each piece's index into `strokes`."""
    poses: Array
    """P×2: the first and last of that stroke's poses on each piece."""
    travel_m: Array
    films: Any
    """Pieces × samples: the scaled film of one second."""
    brush: int = 0
    price: float = 1.0
    """Of a second with its brush, over one with the widest."""

    @cached_property
    def gram(self) -> Array:
        return np.asarray((self.films @ self.films.T).toarray())

    def bursts(self, on: Array) -> list[slice]:
        """The stretches of the flagged pieces, each within one stroke."""
        found = runs(np.where(on, self.stroke, -1))
        return [slice(start, end) for start, end in found if end > start and on[start]]

    def cut(self, on: Array) -> Rows:
        """The strokes over the flagged pieces."""
        return [
            (row, poses[self.poses[burst.start, 0] : self.poses[burst.stop - 1, 1] + 1])
            for burst in self.bursts(on)
            for row, poses in [self.strokes[self.stroke[burst.start]]]
        ]


@dataclass(frozen=True, eq=False)
class Sprayer:
    model: FilmModel
    space: FreeSpace
    fan: Fan
    scale: Array
    """The factor on each sample's film."""
    steps: int
    """In a piece."""
    min_burst_m: float
    progress: Progress
    price: float = 1.0

    def candidates(self, offers: list[Rows]) -> list[Candidate]:
        """One for each offer, without the stretches on which the nozzle has no space."""
        offers = [
            [each for stroke in offer for each in self._in_space(*stroke)] for offer in offers
        ]
        edges = [[self._edges(poses) for _, poses in offer] for offer in offers]
        films = self._films([poses for _, poses in chain(*offers)], list(chain(*edges)))
        found, first = [], 0
        for strokes, own in zip(offers, edges, strict=True):
            counts = [len(each) - 1 for each in own]
            ends = np.vstack([np.empty((0, 2), int), *(np.c_[e[:-1], e[1:]] for e in own)])
            along = [
                np.diff(arc_lengths(poses[:, :3, 3])[at])
                for (_, poses), at in zip(strokes, own, strict=True)
            ]
            stroke = np.repeat(np.arange(len(own)), counts).astype(int)
            rows = films[first : (first := first + len(ends))]
            travel_m, brush = np.concatenate([[], *along]), self.fan.brush
            found.append(Candidate(strokes, stroke, ends, travel_m, rows, brush, self.price))
        return found

    def within(self, row: int, poses: Array, steps: Array) -> Iterator[tuple[int, Array]]:
        """The stretches of a stroke over the flagged steps that are long enough for a burst."""
        along_m = arc_lengths(poses[:, :3, 3])
        for start, end in runs(steps):
            long = (
                end - start >= _FEWEST_STEPS and along_m[end] - along_m[start] >= self.min_burst_m
            )
            if long and steps[start]:
                yield row, poses[start : end + 1]

    def _in_space(self, row: int, poses: Array) -> Iterator[tuple[int, Array]]:
        free = self.space.clearance_m(poses[:, :3, 3]) > 0
        return self.within(row, poses, free[1:] & free[:-1])

    def _edges(self, poses: Array) -> Array:
        count = max(round((len(poses) - 1) / self.steps), 1)
        return np.linspace(0, len(poses) - 1, count + 1).round().astype(int)

    def _films(self, strokes: list[Array], edges: list[Array]) -> Any:
        """By the trapezium rule."""
        samples = np.arange(len(self.scale))
        if not strokes:
            return sp.csr_matrix((0, len(samples)))
        starts = np.cumsum([0, *map(len, strokes)])
        first = np.concatenate([at[:-1] + start for at, start in zip(edges, starts, strict=False)])
        steps = np.concatenate([np.diff(at) for at in edges])
        piece = np.repeat(np.arange(len(steps)), steps + 1)
        within = np.arange(len(piece)) - (np.cumsum(steps + 1) - steps - 1)[piece]
        share = np.where(within % steps[piece], 1.0, 0.5) / steps[piece]
        gather = sp.csc_matrix((share, (piece, first[piece] + within)), (len(steps), starts[-1]))
        held = self.fan.as_held(np.concatenate(strokes))
        films = sp.csr_matrix((len(samples), len(steps)))
        for start in range(0, len(held), _POSES_AT_ONCE):
            self.progress.tick()
            some = slice(start, start + _POSES_AT_ONCE)
            rates = self.model.rates(held[some], brush=np.full(len(held[some]), self.fan.brush))
            films += rates.rows(samples) @ gather[:, some].T
        return (sp.diags(self.scale) @ films).T.tocsr()
