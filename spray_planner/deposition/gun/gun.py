"""A gun as two things: the shape of its spray, and how much paint goes through it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.gun.departures import Departures, departed_pattern
from spray_planner.deposition.gun.pattern import Pattern
from spray_planner.deposition.gun.table import PatternTables, sprays_per_width, tabulate
from spray_planner.diagnostics import Diagnostic

_END_DEVIATIONS = 2.65  # where an ordinary fan ends, in standard deviations of its paint


@dataclass(frozen=True, eq=False)
class Spray:
    """Where the paint goes, whatever the flow. Paths, rays and kinematics depend on this alone."""

    pattern: Pattern
    """At a reference strength."""
    standoff_m: float
    peak_um_s: float
    dry_ml_s: float
    """Before any departures: the pattern's peak, and the dry paint that it lays on an endless
    plate."""
    warnings: tuple[Diagnostic, ...] = ()
    """Of a measured pattern's table."""
    departures: Departures = field(default_factory=Departures)
    nominal: "Spray | None" = None
    """The same without departures, if it has any."""

    def departed(self, departures: Departures) -> "Spray":
        """With these departures in place of its own."""
        nominal = self.nominal or self
        if departures == nominal.departures:
            return nominal
        pattern = departed_pattern(nominal.pattern, self.standoff_m, nominal._end_m, departures)
        return replace(nominal, pattern=pattern, departures=departures, nominal=nominal)

    @property
    def flight(self) -> Array:
        return self.departures.flight(self.standoff_m)

    @cached_property
    def _end_m(self) -> float:
        """How far from the axis the fan ends along Y, even if its pattern has a long tail."""
        half_m = np.minimum(self.pattern.half_size_m, 5 * self.pattern.width_m)
        x, y = np.meshgrid(*(half * np.linspace(-1, 1, 81) for half in half_m))
        deviation_m = np.sqrt(np.average(y**2, weights=self.pattern.rate_um_s(x, y) + 1e-12))
        return float(min(half_m[1], _END_DEVIATIONS * deviation_m))

    @cached_property
    def table(self) -> PatternTables:
        return tabulate(self.pattern, self.standoff_m, self.flight)

    @cached_property
    def sprays_per_width(self) -> int:
        return sprays_per_width(self.pattern, self.table)


@dataclass(frozen=True, eq=False)
class Gun:
    """One setting of the gun: a brush."""

    spray: Spray
    strength: float
    """The factor on the spray's reference pattern."""
    flow_ml_s: float
    """Wet paint used while the gun is open."""
    solids: float
    """The share of that volume that remains when dry."""

    @classmethod
    def reference(cls, spray: Spray, strength: float = 1.0) -> "Gun":
        """The gun that lays the spray's own pattern. Any other's film is a multiple of its."""
        return cls(spray, strength, strength * spray.dry_ml_s, 1.0)

    @property
    def sprays_per_m(self) -> float:
        """How many sprays stand for a metre of stroke at the stand-off."""
        return self.spray.sprays_per_width / self.pattern.width_m

    def departed(self, departures: Departures) -> "Gun":
        return replace(self, spray=self.spray.departed(departures))

    @cached_property
    def pattern(self) -> Pattern:
        return scaled(self.spray.pattern, self.strength)

    @property
    def standoff_m(self) -> float:
        return self.spray.standoff_m


def scaled(pattern: Pattern, factor: float) -> Pattern:
    """The same shape, `factor` times as strong."""
    return replace(pattern, rate_um_s=lambda x, y: factor * pattern.rate_um_s(x, y))
