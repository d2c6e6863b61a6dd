"""The picture of a calibration: readings beside the fit, what is left over, and the pattern."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spray_planner.arrays import Array
from spray_planner.calibration.fit import PatternFit
from spray_planner.calibration.losses import LossFit
from spray_planner.calibration.trials import Trial
from spray_planner.outputs.picture import png

_MM = 1000


def plot_fit(fit: PatternFit, trials: Sequence[Trial], losses: LossFit | None = None) -> bytes:
    """A PNG with a column for each trial, one for any losses, and one for the fitted pattern."""
    columns = len(trials) + 1 + bool(losses)
    figure = Figure(figsize=(4.6 * columns, 5.2), layout="constrained")
    grid = figure.add_gridspec(2, columns, height_ratios=(3, 1))
    if losses:
        _draw_losses(figure.add_subplot(grid[:, -2]), losses)
    reach_m = 0.0
    for k, (trial, residual) in enumerate(zip(trials, fit.residuals_um(trials), strict=True)):
        upper = figure.add_subplot(grid[0, k])
        upper.set_title(f"{trial.kind}: {trial.readings.file.name}", parse_math=False)
        offset_m = trial.readings.position_m - fit.centres_m[k]
        reach_m = max(reach_m, np.abs(offset_m).max())
        draw = _draw_map if trial.is_map else _draw_line
        along, label = draw(upper, fit, trial, offset_m, residual)
        upper.set_ylabel("dry film, µm")
        lower = figure.add_subplot(grid[1, k], sharex=upper)
        lower.axhline(0, color="0.6", linewidth=0.8)
        lower.plot(along, residual, "k.", markersize=4)
        lower.set(xlabel=label, ylabel="reading − fit, µm")
    _draw_pattern(figure, figure.add_subplot(grid[:, -1]), fit, reach_m)
    return png(figure)


def _draw_line(
    axes: Axes, fit: PatternFit, trial: Trial, offset_m: Array, residual_um: Array
) -> tuple[Array, str]:
    fine = 1.1 * np.abs(offset_m).max() * np.linspace(-1, 1, 301)[:, None]
    axes.plot(fine * _MM, trial.film_at(fit.pattern, fine), label=f"{fit.keys['model']} fit")
    axes.plot(offset_m * _MM, trial.readings.values, "ko", markersize=3, label="readings")
    axes.set_ylim(top=1.15 * axes.get_ylim()[1])
    axes.legend(loc="upper center", ncols=2, fontsize="small", frameon=False)
    return offset_m[:, 0] * _MM, "distance from the spray axis, mm"


def _draw_map(
    axes: Axes, fit: PatternFit, trial: Trial, offset_m: Array, residual_um: Array
) -> tuple[Array, str]:
    fitted = trial.readings.values - residual_um
    axes.axline((0, 0), slope=1)
    axes.plot(fitted, trial.readings.values, "k.", markersize=4)
    return fitted, "fitted film, µm"


def _draw_losses(axes: Axes, losses: LossFit) -> None:
    for trial, fitted_um in losses.curves:
        order = np.argsort(position_mm := trial.readings.position_m[:, 0] * _MM)
        [line] = axes.plot(position_mm[order], fitted_um[order], label=trial.readings.file.name)
        axes.plot(position_mm, trial.readings.values, "o", markersize=3, color=line.get_color())
    axes.set(title="with the departures", xlabel="position, mm", ylabel="dry film, µm")
    for text in axes.legend(fontsize="small", frameon=False).get_texts():
        text.set_parse_math(False)


def _draw_pattern(figure: Figure, axes: Axes, fit: PatternFit, reach_m: float) -> None:
    side = np.linspace(-reach_m, reach_m, 201)
    rate = fit.pattern.rate_um_s(*np.meshgrid(side, side))
    image = axes.pcolormesh(side * _MM, side * _MM, rate, cmap="Blues", vmin=0)
    axes.set(title="fitted pattern", xlabel="nozzle X, mm", ylabel="nozzle Y, mm", aspect="equal")
    figure.colorbar(image, ax=axes, label="film growth, µm/s", shrink=0.6)
