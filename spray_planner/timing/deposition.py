"""How the film depends on the timing: the deposition matrices of one path."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from spray_planner.arrays import Array, lengths, midpoints, subdivided
from spray_planner.deposition.film_model import SHUT, FilmModel
from spray_planner.deposition.rates import Rates
from spray_planner.deposition.specification import averaged_samples, coatable_samples
from spray_planner.errors import InputError
from spray_planner.part.sampling import Surface
from spray_planner.progress import Progress
from spray_planner.timing.coupling import Coupling
from spray_planner.timing.geometry import GeometricPath
from spray_planner.timing.slowness import Slowness

PIECES_PER_WIDTH = 5


def travel_between(poses: Array, standoff_m: float) -> Array:
    """The distance, m, from each pose to the next, by which constant speed is measured."""
    shift, sweep = (lengths(np.diff(poses[:, :3, axis], axis=0)) for axis in (3, 2))
    # A gun that only turns has no speed, but is not meant to turn in no time.
    return np.maximum(shift, standoff_m * sweep / 4) + 1e-12


def _sprays_per_width(film_model: FilmModel, brush: Array | None) -> Array | int:
    """For each piece, in the width of the narrowest brush that is used: a wider one needs fewer."""
    if brush is None:
        return film_model.gun.spray.sprays_per_width
    narrowest_m = min(each.pattern.width_m for each in film_model.in_use(brush))
    per_m = [each.sprays_per_m for each in film_model.brushes]
    return narrowest_m * np.array(per_m)[film_model.index_of(brush)]


@dataclass(frozen=True, eq=False)
class Deposition:
    """Each piece is sprayed from the middles of a few equal parts. Films are in µm."""

    surface: Surface
    """Its M samples."""
    rates: Rates
    piece: Array
    """The piece of each spray."""
    travel: Array
    """The nozzle's travel in each spray, m: the time that it takes at constant speed."""
    allowed: Array
    """N flags: the pieces on which the gun may be open."""
    counted: Array
    """M flags: the samples that the figures cover."""
    weight: Array
    """The samples' shares of the area whose mean must meet the target."""
    spray_growth: Array
    growth: Array
    gram: Any
    """The paper's g for each spray, and its g and P for whole pieces. They are those of the
    normalised film: each sample's, divided by its `Surface.relative`."""
    steady_rates: Array
    """The film at a constant 1 m/s, with the gun open wherever it may be."""
    strength: float = 1.0
    """The factor on `rates` and all that is made from them. Only the methods apply it."""

    @classmethod
    def of(
        cls,
        film_model: FilmModel,
        poses: Array,
        piece: Array,
        allowed: Array,
        progress: Progress,
        coatable_share: float = 0.0,
        brush: Array | None = None,
    ) -> "Deposition":
        """`poses` are those at the start of the first spray, then at each one's middle and end.
        `brush` is each piece's."""
        travel = travel_between(poses[::2], film_model.gun.standoff_m)
        with progress.stage("deposition"):
            sprayed = np.where(allowed, 0 if brush is None else brush, SHUT)
            rates = film_model.rates(poses[1::2], progress, sprayed[piece])
            steady = rates.film(travel * allowed[piece])
            counted = film_model.scene.counted(steady)
            weight = film_model.surface.area_m2 * counted
            if not steady @ weight > 0:
                raise InputError(
                    "the path never sprays the part: its gun column keeps the gun shut wherever "
                    "it points at the part",
                    code="path.misses_part",
                )
            level = 1 / film_model.surface.relative
            coatable = coatable_samples(
                steady * level, weight / weight.sum(), counted, coatable_share
            )
            weight *= averaged_samples(counted, coatable, weight)
            weight /= weight.sum()
            share = 1 / np.bincount(piece)[piece]
            spray_growth = rates.growth(weight * level)
            # The rim's probes have no area, but their rows of a window must fit P's band.
            gram = rates.gram(weight * level**2 + 1e-30, piece, share, progress)
        growth = np.bincount(piece, spray_growth * share)
        return cls(
            film_model.surface,
            rates,
            piece,
            travel,
            allowed,
            counted,
            weight,
            spray_growth,
            growth,
            gram,
            steady,
        )

    def film(self, spray_times: Array, gun: Array) -> Array:
        """The film from these times on the sprays, with the gun open on the pieces `gun`."""
        return self.rates.film(self.strength * spray_times * gun[self.piece])

    @cached_property
    def steady_film(self) -> Array:
        """The film at a constant 1 m/s, with the gun open wherever it may be."""
        return self.strength * self.steady_rates

    def coatable(self, share: float) -> Array:
        """M flags: the samples that get `share` of the mean film at constant speed."""
        area = self.surface.area_m2 * self.counted
        return coatable_samples(
            self.normalised(self.steady_film), area / area.sum(), self.counted, share
        )

    def normalised(self, film_um: Array) -> Array:
        return film_um / self.surface.relative

    def mean_um(self, film_um: Array) -> float:
        """The mean that is held to the job's target."""
        return float(self.normalised(film_um) @ self.weight)

    def spread(self, piece_times: Array) -> Array:
        """Times on the sprays, from times on the pieces."""
        return (piece_times / np.bincount(self.piece))[self.piece]


@dataclass(frozen=True, eq=False)
class FilmResponse:
    """A deposition in terms of the slowness's coefficients."""

    deposition: Deposition
    basis: Slowness
    edges: Array
    """The w between the sprays."""
    spray_times: Any
    """The matrix from coefficients to the time on each spray."""
    coupling: Coupling

    @classmethod
    def along(
        cls,
        geometry: GeometricPath,
        basis: Slowness,
        film_model: FilmModel,
        obey_path: bool,
        coatable_share: float,
        progress: Progress,
    ) -> "FilmResponse":
        width_m, brush = PIECES_PER_WIDTH * geometry.curve.step, geometry.brush_on(basis.nodes)
        parts = np.ceil(np.diff(basis.nodes) * _sprays_per_width(film_model, brush) / width_m - 0.2)
        edges = subdivided(basis.nodes, np.maximum(parts, 1).astype(int))
        allowed = geometry.gun_allowed(basis.nodes) | (not obey_path)
        poses, piece = geometry.poses(subdivided(edges, 2)), basis.piece_at(midpoints(edges))
        middle = geometry.poses(midpoints(basis.nodes))
        aimed_at = middle[:, :3, 3] + film_model.gun.standoff_m * middle[:, :3, 2]
        given = poses, piece, allowed, progress, coatable_share, brush
        deposition = Deposition.of(film_model, *given)
        open_times = sp.diags(allowed.astype(float)) @ basis.piece_times
        coupling = Coupling(deposition.gram, open_times, aimed_at)
        return cls(deposition, basis, edges, basis.times(edges), coupling)

    def at_strength(self, strength: float) -> "FilmResponse":
        """For a gun this many times as strong as the one that the rays were cast for."""
        return replace(self, deposition=replace(self.deposition, strength=strength))

    def film(self, x: Array, gun: Array) -> Array:
        return self.deposition.film(self.spray_times @ x, gun)

    def mean_row(self, gun: Array, weight: Array | None = None) -> Array:
        """The row from coefficients to the mean film, over the counted area or by `weight`."""
        deposition = self.deposition
        growth = deposition.spray_growth
        if weight is not None:
            growth = deposition.rates.growth(deposition.normalised(weight))
        return self.spray_times.T @ (deposition.strength * growth * gun[deposition.piece])

    def film_rows(self, samples: Array, gun: Array) -> Any:
        """The matrix from coefficients to the film on these rising sample numbers."""
        open_times = (
            sp.diags(self.deposition.strength * gun[self.deposition.piece]) @ self.spray_times
        )
        return self.deposition.rates.rows(samples) @ open_times

    def open_times(self, gun: Array) -> Any:
        """The matrix from coefficients to the time for which the gun is open on each piece."""
        return sp.diags(gun.astype(float)) @ self.basis.piece_times
