"""Readings that no booth would give, and their likely cause."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.gun.gun import Gun
from spray_planner.diagnostics import Location
from spray_planner.errors import InputError
from spray_planner.learning.gauge_data import GaugeData
from spray_planner.learning.priors import Prior
from spray_planner.learning.regression import Observations, Regression

_GAINS = 0.68, 1.35
"""Beyond these, a mistake is likelier than a booth."""
_MOST_RATIO = 2.2
_ALIKE = 1.7  # a ratio this near a unit's factor is put down to it
_UNITS = (
    (1 / 25.4, "They look like mils: give --film-unit mil, or put the unit in the header."),
    (1e-3, "They look like millimetres: give --film-unit mm, or put the unit in the header."),
    (25.4, "They look like µm that are called mils: correct the unit."),
    (1e3, "They look like nanometres, or like µm that are called mm: correct the unit."),
)
_CLEARLY_LIKELIER = 6.0  # in the logarithm of the likelihood
_UNEXPLAINED, _HOPELESS = 2.5, 5.0  # errors of prediction, in the gauge's noise
_EXPLAINED_SHARE = 0.7
_MOST_STRAYS = 0.2


def require_unit(data: GaugeData, seen: Observations, gun: Gun) -> None:
    for index, part in enumerate(data.parts):
        read_um, predicted_um = (
            np.median(part.film_um),
            np.median(seen.places.film_um[seen.part == index]),
        )
        if 1 / _MOST_RATIO < (ratio := read_um / predicted_um) < _MOST_RATIO:
            continue
        causes = [text for factor, text in _UNITS if 1 / _ALIKE < ratio / factor < _ALIKE]
        wet = " wet film," if ratio * gun.solids < 1.3 else ""
        gain = ratio * gun.spray.departures.gain
        cause = causes[0] if causes else _other_cause(gain, read_um - predicted_um, wet)
        raise InputError(
            f"{part}: the readings are about {read_um:.3g} µm, where the plan lays "
            f"{predicted_um:.3g} µm. {cause}",
            code="gauge.unit" if causes else "gauge.mismatch",
            where=Location(part.file),
        )


def require_order(data: GaugeData, seen: Observations, prior: Prior) -> None:
    """Refuse readings that would be far likelier in an order that a slip would give."""
    for index, part in enumerate(data.parts):
        own = seen.take(seen.part == index)
        read = own.value + np.log(own.places.film_um)

        def likelihood(order: Array, own: Observations = own, read: Array = read) -> float:
            value = read[order] - np.log(own.places.film_um)
            return Regression.likeliest(prior, replace(own, value=value)).log_likelihood

        rows = np.arange(len(read))
        best, slip = max((likelihood(order), words) for order, words in _slips(rows))
        if best > likelihood(rows) + _CLEARLY_LIKELIER:
            raise InputError(
                f"{part}: the readings do not fit their points, but they would {slip}. Check "
                "them against the sheet, and give each its number in a column 'point'.",
                code="gauge.order",
                where=Location(part.file),
            )


def require_explained(
    data: GaugeData, stray: Array, after_um: Array, before_um: Array, noise: float
) -> None:
    """A booth makes the film uneven in ways that can be learned. A muddle does not."""
    for index, part in enumerate(data.parts):
        own = data.part == index
        kept = own & ~stray
        if stray[own].mean() > _MOST_STRAYS:
            found = (
                f"{stray[own].sum()} of the {own.sum()} readings are far from what the others say"
            )
        else:
            error = np.std(np.log(np.maximum(data.film_um[kept], 1e-3) / after_um[kept]))
            scatter = np.std(np.log(np.maximum(data.film_um[kept], 1e-3) / before_um[kept]))
            if error < np.clip(_EXPLAINED_SHARE * scatter, _UNEXPLAINED * noise, _HOPELESS * noise):
                continue
            found = (
                f"the readings scatter by {scatter:.0%} about the plan's film, and the best model "
                f"still misses each by {error:.0%}"
            )
        raise InputError(
            f"{part}: {found}. Are they in another order than the points, of another part or "
            "plan, or over a primer that varies? If not, take three readings at each point, or "
            "state the scatter of your readings with --gauge-noise.",
            code="gauge.mismatch",
            where=Location(part.file),
        )


def require_likely_gain(data: GaugeData, factor: float, own_gain: float, mean_um: float) -> None:
    if not _GAINS[0] <= factor <= _GAINS[1]:
        gain = round(own_gain * factor, 2)
        raise InputError(
            f"{data.parts[0]}: the readings mean {abs(factor - 1):.0%} "
            f"{'more' if factor > 1 else 'less'} paint than the gun's model lays. "
            f"{_other_cause(gain, (factor - 1) * mean_um)}",
            code="gauge.mismatch",
            where=Location(data.parts[0].file),
            overrides={"departures.gain": gain},
        )


def _other_cause(gain: float, excess_um: float, wet: str = "") -> str:
    """`gain` is the job's, if the readings are right."""
    cause = "Was too much primer taken off, or are they of another part or paint?"
    if excess_um > 0:
        cause = (
            f"Is a primer of about {excess_um:.0f} µm still in them (--primer-um)? Or are they of"
            f"{wet} several coats, or another part?"
        )
    if not 0.25 < gain < 4:
        return cause
    return f"{cause} If the gun really does that, confirm it with --set departures.gain={gain:.2f}."


def _slips(rows: Array) -> Iterator[tuple[Array, str]]:
    yield rows[::-1], "in reverse order"
    for by in (1, 2):
        places = f"{by} point{'s' * (by > 1)}"
        yield np.roll(rows, by), f"if each belonged {places} later, as when the first is missed"
        yield np.roll(rows, -by), f"if each belonged {places} earlier, as after a test reading"
