"""The film that one motion lays on a few probes, as the gun and the booth depart from the model."""

from collections.abc import Sequence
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


@dataclass(frozen=True, eq=False)
class ProbeModel:
    """The shadows are held. A `step` is a change of each brush's `Departures.vector`."""

    brushes: Sequence[Gun]
    sprays: Sprays
    probes: Probes
    visibility: Visibility

    def film_um(self, step: Array = NO_STEP) -> Array:
        tables = stepped_tables(self.brushes, step)
        return self.visibility.spray(tables, self.probes, *self.sprays).film_um


def stepped_tables(brushes: Sequence[Gun], step: Array = NO_STEP) -> PatternTables:
    guns = [gun.departed(gun.spray.departures.stepped(step)) for gun in brushes]
    return PatternTables.stacked([*map(patch_table, guns)], [gun.strength for gun in guns])


def widened_envelope(brushes: Sequence[Gun], share: float, margin_m: float) -> Envelope:
    """It holds sprays that are wider, or turned aside, by this share of their long side."""
    slope, margin_m = Envelope.around(stepped_tables(brushes), margin_m)
    return Envelope(slope + share * slope.max(), margin_m)
