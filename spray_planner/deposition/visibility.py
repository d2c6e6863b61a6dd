"""Which probes each nozzle pose can see, and the film that any pattern then lays on them.

The rays are cast once. After that the pattern may change, and the poses may move a little, as
when a path is moved or a gun's model is fitted again.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from spray_planner.arrays import Array, lengths
from spray_planner.compiled import in_threads
from spray_planner.deposition.gun.table import STANDOFF, PatternTables
from spray_planner.deposition.pairs import GROUP, find_pairs, pose_gradients, spray_pairs
from spray_planner.deposition.probes import Probes
from spray_planner.deposition.scene import Scene

_SCREEN = 7  # one ray in so many looks for a shadow
_PAIRS_PER_JOB = 500_000  # fewer do not pay for a thread
_ENDLESS_SLOPE = 1e6


class Envelope(NamedTuple):
    """The pyramid about the nozzle's axis that holds every spray to be laid, and a margin."""

    slope: Array
    """Its half-widths along the nozzle's X and Y, per unit of depth: two, or two for each pose."""
    margin_m: float

    @classmethod
    def around(
        cls, tables: PatternTables, margin_m: float = 0.0, brush: Array | None = None
    ) -> "Envelope":
        """Round all the tables' sprays; or round each pose's own, given its index into them."""
        slope, shift_m = tables.bounds(_ENDLESS_SLOPE)
        return cls(
            slope.max(axis=0) if brush is None else slope[brush], float(margin_m) + 2 * shift_m
        )


class PoseGradient(NamedTuple):
    """The derivatives of a weighted sum of the film, for each of K poses."""

    dwell: Array
    force: Array
    """K×3: by the nozzle's position."""
    torque: Array
    """K×3: by a turn about axes through the nozzle that are parallel to the part's."""


@dataclass(frozen=True, eq=False)
class Visibility:
    """The pairs of a pose and a probe with nothing between them, in the order of the poses."""

    start: Array
    """Each pose's first pair, and the end of the last."""
    probe: Array
    """Each pair's probe."""

    @classmethod
    def cast(
        cls, scene: Scene, probes: Probes, poses: Array, envelope: Envelope, every_ray: bool = False
    ) -> "Visibility":
        """Without `every_ray`, a shadow that falls on only a few probes may be missed."""
        start, probe = pairs_within(envelope, probes, poses)
        ray_starts, nozzles = probes.ray_starts, poses[:, :3, 3]
        rays = scene.shadow_rays

        def visible(span: tuple[int, int]) -> Array:
            edges = start[span[0] : span[1] + 1]
            pose, some = np.repeat(np.arange(*span), np.diff(edges)), probe[edges[0] : edges[-1]]

            def blocked(pairs: Any) -> Array:
                return rays.blocked(ray_starts[some[pairs]], nozzles[pose[pairs]])

            if every_ray:
                return ~blocked(slice(None))
            shadowed = pose[::_SCREEN][blocked(slice(None, None, _SCREEN))]
            suspect = np.isin(pose, np.r_[shadowed - 1, shadowed, shadowed + 1], kind="table")
            seen = np.ones(len(pose), bool)
            seen[suspect] = ~blocked(suspect)
            return seen

        seen = np.concatenate(list(in_threads(visible, _spans(start))))
        return cls(np.r_[0, np.cumsum(seen)][start], probe[seen])

    def spray(
        self,
        tables: PatternTables,
        probes: Probes,
        poses: Array,
        dwell_s: Array,
        brush: Array | None = None,
    ) -> "ProbeFilm":
        """The sprays must stay inside the envelope that was cast. `tables` are patch tables, and
        `brush` is each pose's index into them: by default the first."""
        slopes = np.empty((len(self.probe), 4), np.float32)
        brush = np.zeros(len(poses), np.int64) if brush is None else np.asarray(brush, np.int64)

        def spray(span: tuple[int, int]) -> Array:
            film, pairs = np.zeros(len(probes.points)), (self.start, self.probe)
            spray_pairs(tables, brush, *pairs, probes.rows, poses, span, dwell_s, film, slopes)
            return film

        film_um = np.sum(_each(spray, _spans(self.start)), axis=0)
        flights = tables.flight if np.delete(tables.flight, STANDOFF, axis=1).any() else None
        return ProbeFilm(self, probes, poses, dwell_s, (flights, brush), film_um, slopes)


@dataclass(frozen=True, eq=False)
class ProbeFilm:
    visibility: Visibility
    probes: Probes
    poses: Array
    dwell_s: Array
    flights: tuple[Array | None, Array]
    """`PatternTables.flight` if it changes anything, and each pose's row of it."""
    film_um: Array
    slopes: Array
    """For each pair: the rate, µm/s, and its derivatives by the nozzle's height over the probe's
    face, and by the probe's x and y in the nozzle's frame."""

    def rates(self) -> Any:
        """The growth, µm/s, as a sparse matrix of poses by probes."""
        entries = self.slopes[:, 0], self.visibility.probe, self.visibility.start
        return sp.csr_matrix(entries, (len(self.poses), len(self.film_um)))

    def gradient(self, weight: Array) -> PoseGradient:
        """The derivatives of `weight @ film_um`."""
        total, pairs = (
            np.zeros((len(self.poses), 7)),
            (self.visibility.start, self.visibility.probe),
        )

        def add(span: tuple[int, int]) -> None:
            given = *self.flights, *pairs, self.probes.rows, self.poses
            pose_gradients(*given, span, self.slopes, weight, total)

        _each(add, _spans(pairs[0]))
        total[:, 1:] *= self.dwell_s[:, None]
        torque = np.einsum("kij,kj->ki", self.poses[:, :3, :3], total[:, 4:])
        return PoseGradient(total[:, 0], total[:, 1:4], torque)


def pairs_within(envelope: Envelope, probes: Probes, poses: Array) -> tuple[Array, Array]:
    """For each pose, the probes that face it inside the envelope, shadows aside."""
    groups = np.pad(probes.points, ((0, -len(probes.points) % GROUP), (0, 0)), "edge")
    groups = groups.reshape(-1, GROUP, 3)
    centre = groups.mean(axis=1)
    spheres = np.column_stack([centre, lengths(groups - centre[:, None]).max(axis=1)])
    slope = envelope.slope * np.full((len(poses), 1), probes.fan.max())
    start, rows = np.zeros(len(poses) + 1, np.int64), probes.rows
    # Once to count the pairs, and once to list them.
    find_pairs(rows, spheres, poses, slope, envelope.margin_m, start, np.empty(0, np.int32))
    probe = np.empty(start[-1] + 1, np.int32)
    find_pairs(rows, spheres, poses, slope, envelope.margin_m, start, probe)
    return start, probe[:-1]


def probes_for_pairs(envelope: Envelope, few: Probes, poses: Array, most_pairs: int) -> int:
    """How many probes like these `few` make `most_pairs` pairs with the poses."""
    pairs = pairs_within(envelope, few, poses)[0][-1]
    return int(most_pairs * len(few.sample) / max(pairs, 1))


def _spans(start: Array) -> list[tuple[int, int]]:
    """Ranges of poses with about as many pairs in each."""
    jobs = 1 if start[-1] < _PAIRS_PER_JOB else 2 * int(np.ceil(start[-1] / _PAIRS_PER_JOB / 2))
    cuts = np.searchsorted(start, np.arange(1, jobs) * start[-1] / jobs)
    return list(pairwise([0, *cuts.tolist(), len(start) - 1]))


def _each(work: Any, spans: list[tuple[int, int]]) -> list[Any]:
    return list(map(work, spans) if len(spans) == 1 else in_threads(work, spans))
