"""Fit a gun's departures to stripes at a second distance and on a tilted plate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from spray_planner.arrays import Array, unit
from spray_planner.calibration.checks import POOR_FIT
from spray_planner.calibration.fit import LEAST_NOISE
from spray_planner.calibration.trials import Trial
from spray_planner.deposition.gun.build import volume_ml_s
from spray_planner.deposition.gun.departures import SLOTS, Departures, parameter_step
from spray_planner.deposition.gun.gun import Gun, Spray
from spray_planner.deposition.gun.pattern import Pattern
from spray_planner.deposition.motion import Sprays
from spray_planner.deposition.probe_model import ProbeModel, widened_envelope
from spray_planner.deposition.probes import Probes
from spray_planner.deposition.visibility import Visibility, pairs_within
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError

_SPRAYS_PER_WIDTH, _MOST_WIDTHS = 24, 12
_SIZES = {"slant_power": 1.0, "fade_per_m": 3.0, "lopsided": 0.5, "aim_deg": 5.0, "drift": 0.02}
_CENTRE_M = 0.05
_LIKELY = {"slant_power": (-0.3, 2.5), "fade_per_m": (-1.5, 5.5)}
_MOST_STRIPE_OFFSET = 0.2  # stand-offs


@dataclass(frozen=True, eq=False)
class Stripe:
    """One that is laid along the nozzle's X, with the spray's axis this far from the plate."""

    trial: Trial
    distance_m: float
    tilt_rad: float = 0.0
    """Of the plate, about the stripe's own line."""


@dataclass(frozen=True, eq=False)
class LossFit:
    keys: dict[str, Any]
    """Those of `departures` that the stripes tell."""
    errors: dict[str, float]
    """Each one's standard error, in its own unit."""
    curves: list[tuple[Trial, Array]]
    """Each stripe, with the fitted film at its readings."""
    warnings: list[Diagnostic]


def fit_losses(
    pattern: Pattern, peak_um_s: float, stripes: Sequence[Stripe], across: Array | None
) -> LossFit:
    """The first stripe is the one that gave `pattern`. With `across`, all positions are measured
    from the line under the nozzle, along its +Y, which is this direction in the cell."""
    standoff_m = stripes[0].distance_m
    gun = Gun.reference(Spray(pattern, standoff_m, peak_um_s, volume_ml_s(pattern)))
    far = any(each.distance_m != standoff_m for each in stripes)
    tilted = any(each.tilt_rad for each in stripes)
    directions: dict[str, Any] = {"fade_per_m": 1} if far else {}
    directions |= {"slant_power": 1} if tilted else {}
    if across is not None:
        # At one distance a drift looks like a turn. At two it does not, as it grows as the square.
        directions |= {"lopsided": 1, "aim_deg": (1, 0, 0)} | ({"drift": (0, 1, 0)} if far else {})
        _require_from_axis(stripes[0])
    steps = np.array(
        [parameter_step(**{k: _SIZES[k] * np.array(d)}) for k, d in directions.items()]
    )
    # Which side of the plate was the nearer is for the readings to say.
    fits = [_descend(gun, stripes, steps, sign, across is None) for sign in (1, -1)[: 1 + tilted]]
    result, curves = min(fits, key=lambda each: each[0].cost)

    noise = max(np.sqrt(2 * result.cost / max(len(result.fun) - len(result.x), 1)), LEAST_NOISE)
    errors = noise * np.sqrt(np.diag(np.linalg.pinv(result.jac.T @ result.jac)))
    found = Departures().stepped(result.x[: len(steps)] @ steps)
    keys = {key: getattr(found, key) for key in SLOTS if key in directions}
    if "drift" in keys and across is not None:
        keys["drift"] = tuple((found.drift[1] * unit(across)).tolist())
    _require_likely(keys, stripes)
    trials = [each.trial for each in stripes]
    return LossFit(
        keys,
        {key: float(_SIZES[key] * error) for key, error in zip(directions, errors, strict=False)},
        list(zip(trials, curves, strict=True)),
        [w for pair in zip(trials[1:], curves[1:], strict=True) for w in _warnings(*pair)],
    )


def _descend(
    gun: Gun, stripes: Sequence[Stripe], steps: Array, sign: int, free_centres: bool
) -> tuple[Any, list[Array]]:
    """The unknowns are the sizes of the steps, and then any centres."""
    centres_m = np.array([each.trial.centre_m()[0][0] for each in stripes]) * free_centres
    free = np.array([free_centres and each.trial.centre_m()[1] for each in stripes])

    def curves(x: Array) -> list[Array]:
        at_m = centres_m.copy()
        at_m[free] += _CENTRE_M * x[len(steps) :]
        step = x[: len(steps)] @ steps
        return [_film_um(gun, each, sign, c, step) for each, c in zip(stripes, at_m, strict=True)]

    def misfit(x: Array) -> Array:
        readings = (each.trial.readings.values for each in stripes)
        return np.hstack([(r - c) / r.max() for r, c in zip(readings, curves(x), strict=True)])

    def slopes(x: Array) -> Array:
        """By wide steps, as the film comes from tables."""
        nudges = 0.01 * np.eye(len(x))
        return np.column_stack([misfit(x + h) - misfit(x - h) for h in nudges]) / 0.02

    start = np.zeros(len(steps) + free.sum())
    result = least_squares(misfit, start, slopes, bounds=(-3, 3), max_nfev=30, ftol=1e-5)
    return result, curves(result.x)


def _film_um(gun: Gun, stripe: Stripe, sign: int, centre_m: float, step: Array) -> Array:
    """In the frame of the nozzle as it passes over the readings."""
    offset_m, tilt_rad = stripe.trial.readings.position_m - centre_m, sign * stripe.tilt_rad
    along = np.array([0, np.cos(tilt_rad), np.sin(tilt_rad)])
    points = np.array([0, 0, stripe.distance_m]) + offset_m * along
    probes = Probes.on_mesh(points, np.tile([0, along[2], -along[1]], (len(points), 1)))
    width_m = gun.pattern.width_m
    half_m = min(gun.pattern.half_size_m[0], _MOST_WIDTHS * width_m)
    reach_m = 1.3 * half_m * points[:, 2].max() / gun.standoff_m
    x_m, step_m = np.linspace(
        -reach_m, reach_m, int(2 * reach_m / width_m * _SPRAYS_PER_WIDTH) + 2, retstep=True
    )
    poses = np.tile(np.eye(4), (len(x_m), 1, 1))
    poses[:, 0, 3] = x_m
    sprays = Sprays(
        poses, np.full(len(x_m), step_m * stripe.trial.exposure), np.zeros(len(x_m), int)
    )
    visibility = Visibility(*pairs_within(widened_envelope([gun], 0.5, 0.06), probes, poses))
    return ProbeModel({0: gun}, sprays, probes, visibility).film_um(step)


def _require_from_axis(stripe: Stripe) -> None:
    centre_m, both_sides = stripe.trial.centre_m()
    if not both_sides or abs(centre_m[0]) > _MOST_STRIPE_OFFSET * stripe.distance_m:
        raise InputError(
            f"{stripe.trial.readings.file}: with --from-axis, measure the positions to both sides "
            "of the line under the nozzle, with 0 on that line.",
            code="calibration.readings",
        )


def _require_likely(keys: dict[str, Any], stripes: Sequence[Stripe]) -> None:
    for key, (least, most) in _LIKELY.items():
        if not least <= keys.get(key, 0) <= most:
            own = next(s for s in stripes[1:] if bool(s.tilt_rad) == (key == "slant_power"))
            raise InputError(
                f"{own.trial.readings.file} gives {key} {keys[key]:.2g}, which no paint has. Was "
                "it sprayed at the same speed and flow as the first stripe, and gauged in the "
                "same units? Check its distance or its tilt too.",
                code="calibration.stripes",
            )


def _warnings(trial: Trial, fitted_um: Array) -> list[Diagnostic]:
    read_um, file = trial.readings.values, trial.readings.file
    miss = float(np.sqrt(np.mean((read_um - fitted_um) ** 2)) / read_um.max())
    text = (
        f"The fit misses {file.name} by {miss:.1%} of its peak (rms). Check its distance or its "
        "tilt, and look at the plot for a stray reading."
    )
    poor = [Diagnostic("calibration.fit", text, Location(file))] if miss > POOR_FIT else []
    return [*trial.readings.warnings, *poor]
