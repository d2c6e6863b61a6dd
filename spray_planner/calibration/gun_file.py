"""Calibrating a gun, and the files that record the result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from spray_planner.arrays import Array
from spray_planner.calibration.checks import fit_warnings
from spray_planner.calibration.fit import PatternFit, fit_model
from spray_planner.calibration.losses import LossFit, Stripe, fit_losses
from spray_planner.calibration.plot import plot_fit
from spray_planner.calibration.tabulate import fit_table
from spray_planner.calibration.trials import Trial
from spray_planner.deposition.gun.build import volume_ml_s
from spray_planner.diagnostics import Diagnostic
from spray_planner.errors import InputError
from spray_planner.files.atomic import replace_files
from spray_planner.files.readings import Readings
from spray_planner.files.yaml_file import yaml_text
from spray_planner.job.load import FORMAT

_LOW_EFFICIENCY = 0.2


@dataclass(frozen=True, eq=False)
class Calibration:
    trials: Sequence[Trial]
    fit: PatternFit
    gun: dict[str, Any]
    """The gun's keys, as the gun file gives them."""
    residual_um: float
    """The root mean square of the readings less the fit."""
    residual_share: float
    """That, as a share of the thickest reading."""
    warnings: list[Diagnostic]
    losses: LossFit | None = None

    @property
    def departures(self) -> dict[str, Any]:
        """The keys that further stripes give."""
        keys = self.losses.keys if self.losses else {}
        return {key: (np.round(value, 4) + 0.0).tolist() for key, value in keys.items()}

    def with_losses(self, further: Sequence[Stripe], across: Array | None) -> "Calibration":
        """`across` is that of `fit_losses`."""
        stripes = [Stripe(self.trials[0], self.gun["standoff"]), *further]
        losses = fit_losses(self.fit.pattern, self.fit.keys["peak_um_s"], stripes, across)
        return replace(self, losses=losses, warnings=[*self.warnings, *losses.warnings])

    @property
    def every_trial(self) -> list[Trial]:
        return [
            *self.trials,
            *(trial for trial, _ in (self.losses.curves if self.losses else [])[1:]),
        ]


def calibrate(
    model: str,
    trials: Sequence[Trial],
    standoff_m: float,
    paint: tuple[float, float] | None = None,
) -> Calibration:
    """Fit `model` to a spot, a stripe, or a stripe and then a cross stripe.

    With `paint`, the flow in ml/min and the solids, the gun's strength is given as a transfer
    efficiency, so that a job may change the flow.
    """
    fit = fit_table(trials) if model == "measured" else fit_model(model, trials, standoff_m)
    gun = {"model": model, "standoff": standoff_m, **fit.keys}
    warnings = fit_warnings(fit, trials, standoff_m)
    if paint or fit.table:
        del gun["peak_um_s"]
    if paint:
        efficiency = volume_ml_s(fit.pattern) * 60 / (paint[0] * paint[1])
        advice = "Check the flow, the solids, the speed or time, and the units."
        if efficiency > 1.05:
            raise InputError(
                f"the film is {efficiency:.0%} of the solids sprayed. {advice}",
                code="calibration.efficiency",
            )
        if efficiency < _LOW_EFFICIENCY:
            warnings.append(
                Diagnostic(
                    "calibration.efficiency",
                    f"Only {efficiency:.1%} of the paint reached the plate. {advice}",
                )
            )
        gun |= {"flow_ml_min": paint[0], "solids": paint[1]}
        # Gauge error can put a good gun a little over 100%; the film as measured is what counts.
        gun["solids"], gun["transfer_efficiency"] = (
            (paint[1], efficiency) if efficiency <= 1 else (min(paint[1] * efficiency, 1), 1.0)
        )
    residual = math.sqrt(np.mean(np.hstack(fit.residuals_um(trials)) ** 2))
    peak = max(trial.readings.values.max() for trial in trials)
    gun = {key: _rounded(value, 5) for key, value in gun.items()}
    return Calibration(trials, fit, gun, residual, float(residual / peak), warnings)


def write_gun_file(file: Path, result: Calibration) -> list[str]:
    """Write the gun file, its plot and any table beside it, all or none. Returns their names."""
    fit, gun = result.fit, dict(result.gun)
    files: dict[str, str | bytes] = {
        f"{file.stem}.png": plot_fit(fit, result.trials, result.losses)
    }
    if fit.table:
        gun["table"] = f"{file.stem}_pattern.csv"
        files[gun["table"]] = _table_text(fit.table)
    record = {
        "readings": [trial.readings.file.name for trial in result.every_trial],
        "residual_um": _rounded(result.residual_um, 3),
        "residual_share": _rounded(result.residual_share, 3),
        "uncertainty": {key: _rounded(error, 2) for key, error in fit.uncertainty.items()},
        "warnings": [warning.text for warning in result.warnings],
    }
    text = "# Written by spray-planner calibrate. A job uses it through gun.file, or a\n"
    text += "# brush's file.\n"
    departures = {"departures": result.departures} if result.departures else {}
    text += yaml_text({"format": FORMAT, "gun": gun, **departures, "calibration": record})
    files = {file.name: text, **files}
    for trial in result.every_trial:
        if trial.readings.file.resolve() in [(file.parent / name).resolve() for name in files]:
            raise InputError(
                f"--out {file} would overwrite the readings in {trial.readings.file}.",
                code="output.exists",
            )
    replace_files(file.parent, files)
    return list(files)


def _rounded(value: Any, digits: int) -> Any:
    if isinstance(value, tuple):
        return [_rounded(each, digits) for each in value]
    return value if isinstance(value, str) else float(f"{value:.{digits}g}")


def _table_text(table: Readings) -> str:
    header = "r (m)" if table.position_m.shape[1] == 1 else "x (m),y (m)"
    rows = np.column_stack([table.position_m, table.values])
    lines = (",".join(f"{value:.7g}" for value in row) for row in rows)
    return "\n".join([f"{header},rate (um/s)", *lines, ""])
