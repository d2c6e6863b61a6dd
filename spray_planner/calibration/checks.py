"""Reasons not to trust a calibration, each with what to do about it."""

from collections.abc import Iterator, Sequence

import numpy as np

from spray_planner.arrays import Array
from spray_planner.calibration.fit import PatternFit
from spray_planner.calibration.trials import Trial
from spray_planner.diagnostics import Diagnostic, Location

_LOOSE = 0.2  # a key's standard error, as a share of it
_WIDEST = 2.0  # half the width at half height, in stand-offs
# As shares of the thickest reading:
_BARE, POOR_FIT, _VISIBLE, _DIP = 0.15, 0.06, 0.02, 0.75


def fit_warnings(fit: PatternFit, trials: Sequence[Trial], standoff_m: float) -> list[Diagnostic]:
    """The warnings that go with a fit."""
    found = [warning for trial in trials for warning in trial.readings.warnings]
    found += [*_unfixed(fit, trials), *_disagreeing(fit, trials)]
    for trial, centre, residual in zip(
        trials, fit.centres_m, fit.residuals_um(trials), strict=True
    ):
        found += _of_trial(trial, centre, residual, fit.keys["model"])
        if (half_m := trial.half_widths_m().max()) > _WIDEST * standoff_m:
            found.append(
                Diagnostic(
                    "calibration.unit",
                    f"{trial.readings.file.name} shows a pattern {2 * half_m:.3g} m wide, from "
                    f"{standoff_m:g} m away. Check the unit of the positions, and --standoff.",
                    Location(trial.readings.file),
                )
            )
    return found


def _unfixed(fit: PatternFit, trials: Sequence[Trial]) -> Iterator[Diagnostic]:
    if len(trials) == 1 and not trials[0].is_map:
        yield (
            Diagnostic(
                "calibration.underdetermined",
                "One line of readings does not fix the pattern's other axis, so it is taken as "
                "round. For a fan, gauge a cross stripe as well, or a spot in x and y.",
            )
        )
    if fit.table is None and fit.freedom < 3:
        yield Diagnostic(
            "calibration.underdetermined",
            "There are too few readings to fix the parameters or to judge the fit. Gauge more.",
        )
    loose = [
        f"{key} (±{error:.0%})" if error < 1 else f"{key} (over ±100%)"
        for key, error in fit.uncertainty.items()
        if error > _LOOSE
    ]
    if loose:
        simpler = ", or use --model gaussian" if fit.keys["model"] == "beta" else ""
        yield (
            Diagnostic(
                "calibration.underdetermined",
                f"The readings do not fix {', '.join(loose)}: other values fit about as well. "
                f"Gauge more points, out to bare plate{simpler}.",
            )
        )


def _disagreeing(fit: PatternFit, trials: Sequence[Trial]) -> Iterator[Diagnostic]:
    if len(trials) < 2:
        return
    volumes = [_section(trial) / trial.exposure for trial in trials]
    if max(volumes) > 1.15 * min(volumes):
        yield (
            Diagnostic(
                "calibration.stripes",
                f"One stripe holds {max(volumes) / min(volumes):.2f} times the paint of the other, "
                "which one gun at one speed cannot do. Check the speed, the flow and the units.",
            )
        )
    along_y, along_x = (trial.half_widths_m()[0] for trial in trials)
    if fit.pattern.symmetry == "round" and max(along_x, along_y) > 1.3 * min(along_x, along_y):
        yield (
            Diagnostic(
                "calibration.stripes",
                f"The stripes differ in width, but this {fit.keys['model']} pattern is round. Use "
                "--model beta or gaussian, or a spot in x and y with --model measured.",
            )
        )
    elif along_x > 1.3 * along_y:
        yield Diagnostic(
            "calibration.stripes",
            "The cross stripe is the wider, but a fan's long side is its Y. Are they swapped?",
        )


def _section(trial: Trial) -> float:
    """The area of a stripe's cross-section, µm·m."""
    order = np.argsort(trial.readings.position_m[:, 0])
    position, film = trial.readings.position_m[order, 0], trial.readings.values[order]
    halves = 1 if trial.centre_m()[1] else 2
    return max(halves * float(np.diff(position) @ (film[1:] + film[:-1]) / 2), 1e-12)


def _of_trial(
    trial: Trial, centre_m: Array, residual_um: Array, model: str
) -> Iterator[Diagnostic]:
    name, film = trial.readings.file.name, trial.readings.values
    where = Location(trial.readings.file)
    offset, peak = trial.readings.position_m - centre_m, film.max()
    outermost = (offset == offset.min(axis=0)) | (offset == offset.max(axis=0))
    if not trial.centre_m()[1]:
        outermost = np.abs(offset) == np.abs(offset).max()
    if (rim := film[outermost.any(axis=1)].max()) > _BARE * peak:
        yield (
            Diagnostic(
                "calibration.underdetermined",
                f"{name} ends where the film is still {rim / peak:.0%} of its peak, so it does "
                "not fix the pattern's width. Gauge out to bare plate, and subtract any primer.",
                where,
            )
        )
    if peak < 1:
        yield Diagnostic(
            "calibration.unit",
            f"{name} peaks at {peak:.2g} µm. If its readings are in mm, give --film-unit mm.",
            where,
        )
    distance = np.linalg.norm(offset / trial.half_widths_m(), axis=1)
    middle = film[distance <= max(distance.min(), 0.2)].mean()
    rms = float(np.sqrt(np.mean(residual_um**2)))
    ordered = residual_um[np.lexsort(offset.T)]
    systematic = ordered[1:] @ ordered[:-1] > 0.5 * ordered @ ordered
    if model != "measured" and middle < _DIP * peak and rms > _VISIBLE * peak:
        yield Diagnostic(
            "calibration.fit",
            f"{name} dips in the middle, as a ring does. Only --model measured can follow that.",
            where,
        )
    elif rms > POOR_FIT * peak or (systematic and rms > _VISIBLE * peak):
        yield (
            Diagnostic(
                "calibration.fit",
                f"The {model} model misses {name} by {rms / peak:.1%} of its peak (rms). Look at "
                "the plot for a stray reading, or try another --model.",
                where,
            )
        )
