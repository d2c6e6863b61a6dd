"""Readings, matched to their places on the part and to the motions that painted them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from spray_planner.arrays import Array, describe_point, transformed
from spray_planner.capacity import MAX_READINGS, require_within
from spray_planner.deposition.probe_model import ProbeModel
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.files.text import listed
from spray_planner.files.units import LENGTH_M
from spray_planner.learning.gauge.readings import GaugedPart
from spray_planner.learning.gauge.sites import nearest_sites
from spray_planner.learning.priors import Sensitivity
from spray_planner.learning.regression import Observations
from spray_planner.learning.trial import FAINT, TrialPart

FEWEST_READINGS = 5
_OFF_PART_M = 0.015
_MOST_OFF = 0.2  # of a part's readings
_SAME_SITE_M = 0.01
_LEAST_RATIO = 0.02  # a reading of nothing is a stray, and needs a logarithm to be found so


@dataclass(frozen=True, eq=False)
class GaugeData:
    """Its rows are those of each part in turn."""

    parts: Sequence[GaugedPart]
    models: Sequence[ProbeModel]
    """The film at each part's places."""

    @classmethod
    def matched(
        cls,
        pairs: Sequence[tuple[TrialPart, GaugedPart]],
        part_pose: Array,
        warnings: list[Diagnostic],
    ) -> "GaugeData":
        """A reading off the part, or where next to no paint lands, is named and left out."""
        count = sum(len(gauged.film_um) for _, gauged in pairs)
        require_within(count, MAX_READINGS, "gauged places", "Learn from fewer parts at a time.")
        parts, models = [], []
        for trial, gauged in pairs:
            _require_enough(len(gauged.film_um), gauged)
            points, normals, away_m = nearest_sites(
                trial.film_model.scene, gauged.points, gauged.normals
            )
            off = away_m > _OFF_PART_M
            if off.mean() > _MOST_OFF:
                raise _off_the_part(trial, gauged, away_m, part_pose)
            bare = ~off & (trial.at(points, normals).film_um() < FAINT * trial.mean_um)
            for rows, why in (
                (off, "off the painted surface"),
                (bare, "where the plan lays next to no paint"),
            ):
                if rows.any():
                    text = f"{gauged}: left out, as they lie {why}: {listed(gauged.labels[rows])}."
                    warnings.append(Diagnostic("gauge.off_part", text, Location(gauged.file)))
            kept = ~off & ~bare
            _require_enough(kept.sum(), gauged)
            parts.append(gauged.take(kept))
            models.append(trial.at(points[kept], normals[kept]))
        return cls(parts, models)

    @property
    def film_um(self) -> Array:
        return np.concatenate([part.film_um for part in self.parts])

    @property
    def part(self) -> Array:
        """Each row's index into `parts`."""
        return np.repeat(np.arange(len(self.parts)), [len(part.film_um) for part in self.parts])

    @property
    def labels(self) -> Array:
        return np.concatenate([part.labels for part in self.parts])

    def observations(self, step: Array) -> Observations:
        """Linear in the departures, about this change of them."""
        each = [vars(Sensitivity.of(model, step)).values() for model in self.models]
        places = Sensitivity(*map(np.concatenate, zip(*each, strict=True)))
        value = np.log(np.maximum(self.film_um / places.film_um, _LEAST_RATIO))
        repeats = np.concatenate([part.repeats for part in self.parts])
        where = np.hstack([places.points, _SAME_SITE_M * places.normals])
        site = np.array([*map(min, cKDTree(where).query_ball_point(where, _SAME_SITE_M))])
        return Observations(places, value + places.slopes @ step, repeats, self.part, site)


def _require_enough(count: int, gauged: GaugedPart) -> None:
    if count < FEWEST_READINGS:
        raise InputError(
            f"{gauged} has readings at {count} usable places. Gauge at least {FEWEST_READINGS}, "
            "and better 30.",
            code="gauge.few_places",
            where=Location(gauged.file),
        )


def _off_the_part(trial: TrialPart, gauged: GaugedPart, away_m: Array, pose: Array) -> InputError:
    """The refusal, with the unit or the frame in which the places would be on it."""

    def fits(points: Array) -> bool:
        return bool(
            np.mean(nearest_sites(trial.film_model.scene, points)[2] > _OFF_PART_M) <= _MOST_OFF
        )

    cause = "Are they of another part, or of this one in another pose?"
    for unit in ("m", "mm", "cm", "in"):
        scaled = LENGTH_M[unit] * gauged.points
        if fits(scaled):
            cause = f"They would be on it in {unit}: give --position-unit {unit}."
        elif fits(transformed(pose, scaled)):
            cause = f"They would be on it in the mesh's frame: title them as 'part_x ({unit})'."
        else:
            continue
        break
    off, worst = away_m > _OFF_PART_M, away_m.argmax()
    return InputError(
        f"{gauged}: {off.sum()} of the {len(off)} places are not on the painted surface; "
        f"{gauged.labels[worst]}, at {describe_point(gauged.points[worst])}, is "
        f"{away_m[worst]:.3g} m from it. {cause}",
        code="gauge.off_part",
        where=Location(gauged.file),
    )
