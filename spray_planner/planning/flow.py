"""The flow that suits the arm's speeds: the highest at which the film is still as even."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from spray_planner.deposition.figures import FilmFigures
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InfeasibleError
from spray_planner.job.schema import Job

_HALVINGS = 3
_LOWER_STEP, _LOWER_STEPS = 0.75, 4
_AS_EVEN = 1.03, 0.001  # a factor on the cv, and a little more
_MUCH_EVENER = 0.9, 0.003
_WORTH_IT = 0.98  # of the cycle


@dataclass(frozen=True)
class FlowProposal:
    factor: float
    """On the flow of the gun and of each brush. It is 1 where the job's suits already."""
    overrides: dict[str, float]
    """The job's keys with their proposed values, ml/min."""
    figures: FilmFigures
    """Those of the same path, timed for that flow."""

    def summary(self) -> dict[str, Any]:
        return {"factor": self.factor, "overrides": self.overrides, "plan": asdict(self.figures)}

    def describe(self, now: FilmFigures) -> str:
        if self.factor == 1:
            return "The flow suits the arm's speeds: no other within gun.flow_range gains much."
        flows = ", ".join(f"{key} {value:g}" for key, value in self.overrides.items())
        then = self.figures
        return (
            f"A {'higher' if self.factor > 1 else 'lower'} flow suits the arm's speeds: {flows}. "
            f"On this path the cycle goes from {now.time_s:.1f} to {then.time_s:.1f} s, the cv "
            f"from {now.cv:.4f} to {then.cv:.4f}, and the paint from {now.paint_ml:.1f} to "
            f"{then.paint_ml:.1f} ml. The pattern is taken to keep its shape: calibrate again."
        )

    def warnings(self, now: FilmFigures) -> list[Diagnostic]:
        found = Diagnostic(
            "gun.flow_proposed", self.describe(now), Location(key="gun.flow_range"), self.overrides
        )
        return [found] if self.factor != 1 else []


def propose_flow(
    job: Job, now: FilmFigures, figures_at: Callable[[float], FilmFigures]
) -> FlowProposal:
    """`figures_at` times the plan's path for a factor on all flows, or raises InfeasibleError."""
    assert job.gun.flow_range
    flows = {f"{b.key}.flow_ml_min": b.gun.flow_ml_min or 0 for b in job.brush_table}
    least, most = np.divide(job.gun.flow_range, [min(flows.values()), max(flows.values())])

    def tried(factor: float) -> FilmFigures | None:
        try:
            return figures_at(factor)
        except InfeasibleError:
            return None

    for_film = job.objective != "min_time"
    factor, figures = _lower(least, now, tried) if for_film else (1.0, now)
    if factor == 1:
        factor, figures = _higher(most, now, tried, for_film)
    values = {
        key: float(np.clip(float(f"{flow * factor:.3g}"), *job.gun.flow_range))
        for key, flow in flows.items()
    }
    own = {key: value for key, value in values.items() if key in job.flow_keys}
    return FlowProposal(factor, own if factor != 1 else {}, figures)


def _lower(
    least: float, now: FilmFigures, tried: Callable[[float], FilmFigures | None]
) -> tuple[float, FilmFigures]:
    """Where the arm is too slow for the flow, less of it gives a more even film."""
    best = 1.0, now
    for _ in range(_LOWER_STEPS):
        factor, (share, spare) = max(_LOWER_STEP * best[0], float(least)), _MUCH_EVENER
        figures = tried(factor) if factor < best[0] and best[1].cv > spare else None
        if figures is None or figures.cv > min(share * best[1].cv, best[1].cv - spare):
            break
        best = factor, figures
    return best


def _higher(
    most: float, now: FilmFigures, tried: Callable[[float], FilmFigures | None], for_film: bool
) -> tuple[float, FilmFigures]:
    best, too_high, factor = (1.0, now), float(most), float(most)
    for _ in range(1 + _HALVINGS if most > 1 else 0):
        figures = tried(factor)
        as_even = figures and (figures.cv <= _AS_EVEN[0] * now.cv + _AS_EVEN[1] or not for_film)
        if figures and as_even and figures.time_s < best[1].time_s:
            best = factor, figures
        else:
            too_high = factor
        if best[0] == too_high:
            break
        factor = float(np.sqrt(best[0] * too_high))
    return best if best[1].time_s < _WORTH_IT * now.time_s else (1.0, now)
