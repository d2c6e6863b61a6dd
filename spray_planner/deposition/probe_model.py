"""The film that one motion lays on a few probes, as the gun and the booth depart from the model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.gun.departures import PARAMETERS
from spray_planner.deposition.gun.gun import Gun
from spray_planner.deposition.gun.patches import patch_table
from spray_planner.deposition.gun.table import PatternTables
from spray_planner.deposition.motion import Sprays
from spray_planner.deposition.probes import Probes
from spray_planner.deposition.visibility import Envelope, Visibility

NO_STEP = np.zeros(PARAMETERS)
BRUSH_PARAMETERS = 3


@dataclass(frozen=True, eq=False)
class ProbeModel:
    """The shadows are held. A `step` is a change of each brush's `Departures.vector`. It may go on
    with BRUSH_PARAMETERS more for each brush in turn, which change that one's gain and fan."""

    brushes: Mapping[int, Gun]
    """By their numbers."""
    sprays: Sprays
    probes: Probes
    visibility: Visibility

    def film_um(self, step: Array = NO_STEP) -> Array:
        numbers, index = np.unique(self.sprays.brush, return_inverse=True)
        steps = dict(zip(self.brushes, brush_steps(step, len(self.brushes)), strict=True))
        tables = _tables([_stepped(self.brushes[number], steps[number]) for number in numbers])
        return self.visibility.spray(tables, self.probes, *self.sprays[:2], index).film_um


def brush_steps(step: Array, count: int) -> Array:
    """The whole change of `Departures.vector` for each of so many brushes."""
    steps, own = np.tile(step[:PARAMETERS], (count, 1)), step[PARAMETERS:]
    steps[: len(own) // BRUSH_PARAMETERS, :BRUSH_PARAMETERS] += own.reshape(-1, BRUSH_PARAMETERS)
    return steps


def brush_tables(brushes: Sequence[Gun]) -> PatternTables:
    return _tables([_stepped(gun, NO_STEP) for gun in brushes])


def _stepped(gun: Gun, step: Array) -> Gun:
    return gun.departed(gun.spray.departures.stepped(step))


def _tables(guns: Sequence[Gun]) -> PatternTables:
    return PatternTables.stacked([*map(patch_table, guns)], [gun.strength for gun in guns])


def widened_envelope(brushes: Sequence[Gun], share: float, margin_m: float) -> Envelope:
    """It holds sprays that are wider, or turned aside, by this share of their long side."""
    slope, margin_m = Envelope.around(brush_tables(brushes), margin_m)
    return Envelope(slope + share * slope.max(), margin_m)
