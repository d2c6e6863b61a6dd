"""What a fit found, in a paint shop's words."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.gun.departures import SLOTS, Departures
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.job.process import Brush
from spray_planner.learning.fit import BoothFit
from spray_planner.learning.priors import DEVIATION
from spray_planner.learning.wordings import WORDINGS
from spray_planner.outputs.text import text_table

_CLEAR, _LIKELY = 2.0, 1.5  # standard errors
_UNTOLD = 0.75  # of a prior's deviation, left after the fit
_LARGE_GAIN, _LARGE_CORRECTION = 0.2, 0.025
_LARGE_ERROR = 1.9  # times the gauge's noise
_ENOUGH_READINGS = 15
_AGREES = 0.015


def describe_fit(fit: BoothFit, brushes: Sequence[Brush] = ()) -> str:
    """What `spray-planner learn` prints. `brushes` are the job's."""
    found, parts, change = findings(fit), len(fit.data.parts), fit.over_area
    if change.whole < max(_AGREES, 0.75 * change.uncertainty):
        found.insert(0, "The readings agree with the job's model, so next to nothing changes.")
    elif not found:
        found = ["The film differs, but no one departure stands out from its error."]
    return "\n".join(
        [
            f"From {np.sum(~fit.stray)} gauged places on {parts} part{'s' * (parts > 1)}, beside "
            "the gun's pattern:",
            *(f"  {line}" for line in found),
            "",
            departures_table(fit),
            "",
            *([_brushes_table(fit, brushes), ""] if fit.brushes else []),
            f"Error of prediction, at places left out of the fit: {fit.error_before:.1%} before, "
            f"{fit.error_after:.1%} after.",
            f"A reading's own noise, which is part of that, is about {fit.noise:.1%}.",
            f"The predicted film changes by {change.whole:.1%}, of which {change.correction:.1%} "
            f"is the smooth correction. It is now uncertain by {change.uncertainty:.1%}.",
        ]
    )


def findings(fit: BoothFit) -> list[str]:
    """The departures from the gun's pattern that stand out from their errors, the surest first."""
    vector, error = fit.departures.vector, _errors(fit)
    sureness, lines = np.abs(vector) / error, []
    for k in np.argsort(-sureness)[: np.sum(sureness >= _LIKELY)]:
        wording = WORDINGS[k]
        value, spread = wording.shown(vector[k], error[k])
        size = f"{wording.amount(abs(value))} (±{wording.amount(spread)})"
        text = wording.sentence.format(size=size, word=wording.words[int(value < 0)]) + "."
        lines.append(text if sureness[k] >= _CLEAR else f"Probably: {text[0].lower()}{text[1:]}")
    if fit.over_area.correction >= _LARGE_CORRECTION:
        lines.append(
            f"The film also varies by {fit.over_area.correction:.0%} over this part in a way that "
            "no law of ours explains. That is corrected for this part alone."
        )
    return lines


def departures_table(fit: BoothFit) -> str:
    vector, error = fit.departures.vector, _errors(fit)
    rows = [["departure", "found", "error", ""]]
    for k, wording in enumerate(WORDINGS):
        value, spread = wording.shown(vector[k], error[k])
        untold = "this part hardly shows it" if error[k] > _UNTOLD * DEVIATION[k] else ""
        unit = wording.unit
        rows.append(
            [wording.title, f"{round(value, 1) + 0.0:+.1f}{unit}", f"±{spread:.1f}{unit}", untold]
        )
    return text_table(rows)


def _brushes_table(fit: BoothFit, brushes: Sequence[Brush]) -> str:
    """Each brush's whole departure from its pattern."""
    rows = [["brush", "paint that lands", "fan along X", "fan along Y"]]
    for brush in brushes:
        if own := fit.brushes.get(brush.number):
            values = np.expm1(Departures.of(brush.departures).vector[: len(own.step)] + own.step)
            cells = (f"{v:+.1%} ±{e:.1%}" for v, e in zip(values, own.error, strict=True))
            rows.append([brush.name or "(gun)", *cells])
    return text_table(rows)


def fit_warnings(fit: BoothFit, gauge_noise: float) -> Iterator[Diagnostic]:
    data = fit.data
    for row in np.flatnonzero(fit.stray):
        part = data.parts[data.part[row]]
        text = (
            f"{part}: {data.labels[row]} is left out as a stray. It reads "
            f"{data.film_um[row]:.1f} µm, where the others say {fit.after_um[row]:.1f} µm. "
            "Gauge it again."
        )
        where = replace(Location.at(fit.places.points[row]), file=part.file)
        yield Diagnostic("gauge.stray", text, where)
    if abs(gain := np.expm1(fit.step[SLOTS["gain"]][0])) > _LARGE_GAIN:
        text = (
            f"A change of {gain:+.0%} in the paint that lands is a lot. Make sure that the primer "
            "was taken off, once, and that the gun was set as the job says."
        )
        yield Diagnostic("gauge.doubtful", text)
    if fit.error_after > _LARGE_ERROR * gauge_noise:
        text = (
            f"The learned model still misses a reading by {fit.error_after:.0%}, which is more "
            "than a gauge's noise. Check the order of the readings, or gauge more points."
        )
        yield Diagnostic("gauge.doubtful", text)
    if (count := int(np.sum(~fit.stray))) < _ENOUGH_READINGS:
        text = f"{count} readings tell little more than the mean film. Gauge about 30."
        yield Diagnostic("gauge.few_places", text)


def _errors(fit: BoothFit) -> Array:
    return np.sqrt(np.diag(fit.covariance))
