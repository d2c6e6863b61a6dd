"""How real paint departs from a gun's pattern: at the air cap, and on its way to the part."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array
from spray_planner.deposition.gun.pattern import Pattern
from spray_planner.job.settings.departures import BOOTH_PARAMETERS, DepartureSettings

SLOTS = {
    "gain": slice(0, 1),
    "fan": slice(1, 3),
    "lopsided": slice(3, 4),
    "split": slice(4, 5),
    "aim_deg": slice(5, 8),
    "slant_power": slice(8, 9),
    "fade_per_m": slice(9, 10),
    "drift": slice(10, 13),
    "shift": slice(13, 16),
}
"""Each key's place in `Departures.vector`."""
PARAMETERS = 16
_FACTORS = slice(0, 3)
_CORNERS = (1, 1), (1, -1), (-1, 1), (-1, -1)
_LEAST_DEPTH = 0.05  # of the stand-off: a very wide pattern, turned, must not fold over


@dataclass(frozen=True)
class Departures:
    """The job's `departures` of the same names, with those that it does not state at none."""

    gain: float = 1.0
    fan: tuple[float, float] = (1.0, 1.0)
    lopsided: float = 0.0
    split: float = 0.0
    aim_deg: tuple[float, float, float] = (0.0, 0.0, 0.0)
    slant_power: float = 0.0
    fade_per_m: float = 0.0
    drift: tuple[float, float, float] = (0.0, 0.0, 0.0)
    shift: tuple[float, float, float] = (0.0, 0.0, 0.0)

    @classmethod
    def of(cls, settings: DepartureSettings) -> "Departures":
        stated = {key: getattr(settings, key) for key in SLOTS}
        return cls(**{key: value for key, value in stated.items() if value is not None})

    @property
    def vector(self) -> Array:
        """The parameters as they are fitted: a factor by its logarithm, so that none is 0."""
        values = np.hstack([getattr(self, each.name) for each in fields(self)]).astype(float)
        values[_FACTORS] = np.log(values[_FACTORS])
        return values

    def stepped(self, step: Array) -> "Departures":
        """With `step` added to `vector`."""
        values = self.vector + step
        values[_FACTORS] = np.exp(values[_FACTORS])
        found: list[Any] = [tuple(values[slot].tolist()) for slot in SLOTS.values()]
        return Departures(*(each if len(each) > 1 else each[0] for each in found))

    def bounded(self, step: Array) -> Array:
        """The nearest step that leaves each departure within the range of its job key."""
        return np.asarray(np.clip(self.vector + step, _LEAST.vector, _MOST.vector) - self.vector)

    def flight(self, standoff_m: float) -> Array:
        """Its row of `PatternTables.flight`."""
        return np.array([self.slant_power, self.fade_per_m, standoff_m, *self.drift, *self.shift])


_LEAST = Departures(0.21, (0.5,) * 2, -0.9, -0.9, (-15,) * 3, -0.5, -3, (-0.05,) * 3, (-0.03,) * 3)
_MOST = Departures(4.9, (2,) * 2, 0.9, 0.9, (15,) * 3, 3, 6, (0.05,) * 3, (0.03,) * 3)


def parameter_step(**sizes: Any) -> Array:
    """A change of `Departures.vector`, from one for each of these keys."""
    step = np.zeros(PARAMETERS)
    for key, size in sizes.items():
        step[SLOTS[key]] = size
    return step


def booth_covariance(settings: DepartureSettings) -> Array | None:
    """That of `Departures.vector`, if the job's was learned. It has none for `shift`."""
    if settings.covariance is None:
        return None
    lower = np.zeros((PARAMETERS, PARAMETERS))
    lower[np.tril_indices(BOOTH_PARAMETERS)] = settings.covariance
    return np.asarray(lower + np.tril(lower, -1).T)


def departed_pattern(
    pattern: Pattern, standoff_m: float, fan_end_m: float, departures: Departures
) -> Pattern:
    """The pattern on the plate, with the departures that arise at the air cap.

    `fan_end_m` is how far from the axis the fan ends along Y. The symmetry stays that of the gun
    as built: it says how the arm may hold the gun, and the film follows whichever way it does.
    """
    gain, (fan_x, fan_y) = departures.gain, departures.fan
    turn = Rotation.from_euler("xyz", departures.aim_deg, degrees=True).as_matrix()
    offset = fan_end_m * np.linspace(-1, 1, 41)
    along_y = pattern.rate_um_s(0 * offset, offset) + 1e-12
    middle = float(np.average((offset / fan_end_m) ** 2, weights=along_y))

    def rate_um_s(x: Array, y: Array) -> Array:
        own_x, own_y, own_z = (x * axis[0] + y * axis[1] + standoff_m * axis[2] for axis in turn.T)
        nearness = standoff_m / np.maximum(own_z, _LEAST_DEPTH * standoff_m)
        own_x, own_y = own_x * nearness / fan_x, own_y * nearness / fan_y
        inside = (np.abs(own_x) <= half_x) & (np.abs(own_y) <= half_y)
        end = np.clip(own_y / fan_end_m, -1, 1)
        skew = (1 + departures.lopsided * end) * (1 + departures.split * (end**2 - middle))
        spread = gain * nearness**3 / (fan_x * fan_y)
        return np.asarray(pattern.rate_um_s(own_x, own_y) * inside * np.maximum(skew, 0) * spread)

    half_x, half_y = half_size = pattern.half_size_m
    if np.isfinite(half_size).all():
        corners = [[x * half_x * fan_x, y * half_y * fan_y, standoff_m] for x, y in _CORNERS]
        rays = np.array(corners) @ turn.T
        depth = np.maximum(rays[:, 2:] / standoff_m, _LEAST_DEPTH)
        half_size = tuple(np.abs(rays[:, :2] / depth).max(axis=0).tolist())
    return replace(pattern, rate_um_s=rate_um_s, half_size_m=half_size)
