"""How even a film stays when the part is a little out of place, or the fan a little off."""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.figures import mean_and_std
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.gun.patches import patch_table
from spray_planner.deposition.gun.table import PatternTables
from spray_planner.deposition.probes import Probes, disturbances
from spray_planner.deposition.visibility import Envelope, Visibility, probes_for_pairs
from spray_planner.job.settings.disturbance import DisturbanceSettings

_PROBES = 4000
_PILOT_PROBES = 200  # they tell how many pairs a probe makes
_MOST_PAIRS = 2_000_000


@dataclass(frozen=True)
class Disturbed:
    """The worst of eight cases: the part shifted either way along each axis, and the fan wider or
    narrower."""

    cv: float
    case: str


def worst_disturbed(
    film_model: FilmModel,
    sprays: tuple[Array, Array, Array],
    film_um: Array,
    area_m2: Array,
    settings: DisturbanceSettings,
) -> Disturbed:
    """`sprays` are the poses, dwell times (s) and brushes that laid `film_um`. `area_m2` is
    what each sample counts for.

    Only the change in the film is worked out, on a few thousand probes, with the shadows held.
    """
    poses, surface, brushes = sprays[0], film_model.surface, film_model.brushes
    tables = PatternTables.stacked([*map(patch_table, brushes)], [gun.strength for gun in brushes])
    cases = disturbances(settings.shift, settings.fan)
    reach_m = settings.shift + settings.fan * film_model.gun.standoff_m * tables.slope.max()
    envelope = Envelope.around(tables, reach_m)
    count = probes_for_pairs(
        envelope, Probes.spread(surface, area_m2, _PILOT_PROBES), poses, _MOST_PAIRS
    )
    probes = Probes.spread(
        surface, area_m2, int(np.clip(count, _PROBES // 4, _PROBES)), 0.5, film_um
    )
    visibility = Visibility.cast(film_model.scene, probes, poses, envelope)
    normalised_um, relative = film_um / surface.relative, surface.relative[probes.sample]
    laid = normalised_um[probes.sample]
    missed = laid - visibility.spray(tables, probes, *sprays).film_um / relative

    def squared_cv(film: Array, weight: Array) -> float:
        mean, std = mean_and_std(film, weight)
        return (std / mean) ** 2 if mean > 0 else 0.0

    films = [
        visibility.spray(tables, probes.disturbed(c), *sprays).film_um / relative + missed
        for c in cases
    ]
    rises = np.array([squared_cv(film, probes.weight) for film in films])
    rises -= squared_cv(laid, probes.weight)
    cv = np.sqrt(squared_cv(normalised_um, area_m2) + max(rises.max(), 0))
    return Disturbed(float(cv), _describe(cases[rises.argmax()]))


def _describe(case: Array) -> str:
    if case[3]:
        return f"the fan {100 * abs(case[3]):g}% {'wider' if case[3] > 0 else 'narrower'}"
    axis = int(np.abs(case).argmax())
    sign = "-" if case[axis] < 0 else "+"
    return f"the part {1e3 * abs(case[axis]):g} mm out of place along {sign}{'XYZ'[axis]}"
