"""Short jobs under the example's arm, and a worker that does their tasks in this process."""

import tempfile
from dataclasses import dataclass
from functools import cache
from itertools import count
from pathlib import Path

import numpy as np
import trimesh

from spray_planner import Planner, SprayPlannerError, TaughtPath
from spray_planner.examples import EXAMPLE_JOB
from spray_planner.progress import Progress
from spray_planner.service.planning.requests import JobSource
from spray_planner.service.tasks import Tasks

_FOLDER = tempfile.TemporaryDirectory()
# The gun switches beyond the ends of the narrow plate, and over those of the long one.
PLATES = {"narrow": (0.5, None, None), "long": (0.62, 19, 30), "coats": (0.5, None, None)}
TWO_COATS = {
    "film.target_um": 40,
    "brushes": {"wide": {"number": 2}, "thin": {"number": 5, "flow_ml_min": 300}},
    "coats.base": {"target_um": 25, "flash_s": 8, "brushes": ["wide"]},
    "coats.top": {"brushes": ["thin"]},
}


@dataclass(frozen=True, eq=False)
class GivenPath:
    path: TaughtPath

    @property
    def key(self):
        return self.path.xyz.tobytes()

    def read(self, *_):
        return self.path, []


def two_strokes(shift=(0, 0, 0)):
    y = np.linspace(-0.45, 0.45, 10)
    xyz = np.array([(1.1 + 0.15 * k, each, 0.65) for k in (0, 1) for each in y[:: (-1) ** k]])
    gun = np.tile(np.r_[False, np.ones(7, bool), False, False], 2)
    return GivenPath(TaughtPath(xyz + shift, np.tile([0.5**0.5, 0.5**0.5, 0, 0], (20, 1)), gun))


@cache
def plate_job(name):
    length_m, min_um, max_um = PLATES[name]
    mesh = Path(_FOLDER.name, f"{name}.stl")
    trimesh.creation.box([0.2, length_m, 0.01]).export(mesh)
    overrides = {
        "part.mesh": mesh,
        "part.scale": 1,
        "part.pose.xyz": [1.175, 0, 0.395],
        "part.sample_spacing": 0.008,
        "gun.flow_ml_min": 500,
        "gun.open_delay": 0.05,
        "gun.close_delay": 0.03,
        "film.min_um": min_um,
        "film.max_um": max_um,
    }
    return JobSource(str(EXAMPLE_JOB), overrides | (TWO_COATS if name == "coats" else {}))


@cache
def planner_for(name):
    return Planner()


@cache
def plate_plan(name):
    """It takes about three seconds."""
    return planner_for(name).plan(plate_job(name).load(), two_strokes().path)


class InlineWorker:
    """Answers at the next `deliver`. Unless `afresh`, each plate is planned once for all rigs."""

    progress = "", None
    _plans = {}  # noqa: RUF012

    def __init__(self, plate, afresh):
        self._plate, self._afresh = plate, afresh
        self._tasks = Tasks(Planner() if afresh else planner_for(plate))
        self._calls, self._numbers = {}, count(1)

    def call(self, done, method, *arguments):
        number = next(self._numbers)
        self._calls[number] = done, method, arguments
        return number

    def cancel(self, number):
        self._calls.pop(number, None)

    def deliver(self):
        for number in list(self._calls):
            done, method, arguments = self._calls.pop(number)
            done(self._result(method, arguments))

    def _result(self, method, arguments):
        shared = method == "plan" and not self._afresh
        if method == "warm_up" or (shared and self._plate in self._plans):
            return self._plans.get(self._plate) if shared else None
        try:
            result = getattr(self._tasks, method)(Progress(), *arguments)
        except SprayPlannerError as error:
            return error
        return self._plans.setdefault(self._plate, result) if shared else result
