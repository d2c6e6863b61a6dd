"""The motion and the paint of a run, as measured, and the film that they laid."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.figures import FilmFigures
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.motion import lay_motion
from spray_planner.deposition.specification import film_checks
from spray_planner.execution.states.state import short_way
from spray_planner.job.settings.film import FilmSettings
from spray_planner.kinematics.model.arm import Arm
from spray_planner.planning.results.plan import Plan

LEAST_STEP_S = 0.004
MEAN_TOLERANCE = 0.05
WINDOW_SLACK = 0.02
# A coat whose cv passes this multiple of the plan's, plus this much, is spoilt whatever its mean.
CV_FACTOR, CV_MARGIN = 2.0, 0.05


@dataclass(eq=False)
class MeasuredRun:
    """Times are on the clock of the joint states."""

    time_s: "array[float]" = field(default_factory=lambda: array("d"))
    position: "array[float]" = field(default_factory=lambda: array("d"))
    """The rows of joint positions, end to end."""
    edges_s: list[float] = field(default_factory=list)
    """When paint started and stopped, in turn."""

    def add(self, time_s: float, position: Array) -> None:
        if not self.time_s or time_s - self.time_s[-1] >= LEAST_STEP_S:
            self.time_s.append(time_s)
            self.position.extend(position.tolist())

    def add_edge(self, time_s: float) -> None:
        """One that overtakes the last cancels it."""
        if self.edges_s and time_s <= self.edges_s[-1]:
            self.edges_s.pop()
        else:
            self.edges_s.append(time_s)

    @property
    def open_s(self) -> float:
        return sum(self.edges_s[1::2]) - sum(self.edges_s[:-1:2])


@dataclass(frozen=True, eq=False)
class ExpectedFilm:
    """What a run's film is held to. The masks are those of `Films`."""

    wanted: FilmSettings
    counted: Array
    coatable: Array
    cv: float

    @classmethod
    def of(cls, plan: Plan) -> "ExpectedFilm":
        return cls(plan.job.film, plan.films.counted, plan.films.coatable, plan.figures.cv)


def measured_film(
    expected: ExpectedFilm, model: FilmModel, arm: Arm, runs: Sequence[MeasuredRun]
) -> tuple[FilmFigures, list[str]]:
    """The figures of the film that these runs laid on one part, and what is wrong with it."""
    laid = (_laid(model, arm, run) for run in runs if run.edges_s)
    film_um = sum(laid, np.zeros(len(expected.counted)))
    figures = model.figures(
        film_um,
        time_s=sum(run.time_s[-1] - run.time_s[0] for run in runs if run.time_s),
        open_s=sum(run.open_s for run in runs),
        counted=expected.counted,
    )
    checks = film_checks(
        expected.wanted,
        film_um,
        model.surface,
        expected.counted,
        expected.coatable,
        slack=WINDOW_SLACK,
        mean_tolerance=MEAN_TOLERANCE,
    )
    faults = [check.text for check in checks if not check.met]
    if figures.cv > CV_FACTOR * expected.cv + CV_MARGIN:
        faults.append(f"The cv is {figures.cv:.3f}; the plan's is {expected.cv:.3f}.")
    return figures, faults


def _laid(model: FilmModel, arm: Arm, run: MeasuredRun) -> Array:
    read_s = np.array(run.time_s)
    q = np.array(run.position).reshape(len(read_s), -1)
    q[1:] = q[0] + np.cumsum(short_way(np.diff(q, axis=0), arm.continuous), axis=0)
    time_s = np.union1d(read_s, run.edges_s)
    poses = arm.nozzle_poses(np.column_stack([np.interp(time_s, read_s, c) for c in q.T]))
    spraying = np.searchsorted(run.edges_s, time_s, "right") % 2 == 1
    return lay_motion(model, time_s, poses, spraying)
