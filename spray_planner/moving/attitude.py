"""Keep the gun within the stand-off and the angle for which its model can be trusted."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.deposition.probes import Probes
from spray_planner.job.settings.moving import MovingKeys

NEAREST_SHARE = 0.5
"""Of the stand-off: the nozzle is not moved nearer than this to any painted point."""
_MARGIN = 0.04  # in stand-offs and in radians, as the cost is soft
_LEAST_LANDING = 0.03  # of the most; a spray that lands less says little about the gun's model
_WEIGHT = 4000.0  # against the variation's 1: stiff, so that the margin is enough


class Attitude(NamedTuple):
    """How K nozzles stand to the part. The first two are NaN where next to no paint lands."""

    depth_m: Array
    """Along the spray's axis, to the middle of the paint that lands."""
    incidence_rad: Array
    """Between that axis and the mean normal under the paint."""
    nearest_m: Array


@dataclass(frozen=True, eq=False)
class SprayTarget:
    """What each of K nozzles sprays at, held while the nozzles move a little."""

    centre: Array
    normal: Array
    nearest: Array

    @classmethod
    def of(cls, rates: Any, gun: Array, probes: Probes, nearest: Array) -> "SprayTarget":
        """`rates` has a row for each station at which the `gun` is open."""
        sums = np.zeros((len(gun), 7))
        moments = np.column_stack([np.ones(len(probes.weight)), probes.points, probes.normals])
        sums[gun] = rates @ (moments * probes.weight[:, None])
        landing = np.where(sums[:, :1] > _LEAST_LANDING * sums[:, 0].max(), sums[:, :1], np.nan)
        normal = sums[:, 4:] / landing
        return cls(sums[:, 1:4] / landing, normal / lengths(normal)[:, None], nearest)

    def attitude(self, poses: Array) -> Attitude:
        xyz, axis = poses[:, :3, 3], poses[:, :3, 2]
        cosine = -np.einsum("ki,ki->k", axis, self.normal)
        return Attitude(
            np.einsum("ki,ki->k", self.centre - xyz, axis),
            np.arccos(np.clip(cosine, -1, 1)),
            lengths(self.nearest - xyz),
        )


@dataclass(frozen=True, eq=False)
class TrustedRange:
    """Each station's bounds: the job's, or the taught path's own attitude where that is outside."""

    low: Attitude
    high: Attitude
    standoff_m: float

    @classmethod
    def around(cls, taught: Attitude, settings: MovingKeys, standoff_m: float) -> "TrustedRange":
        share = max(settings.trusted_standoff_share - _MARGIN, settings.trusted_standoff_share / 2)
        steepest = np.radians(settings.trusted_incidence_deg)
        steepest = max(steepest - _MARGIN, steepest / 2)
        low = (1 - share) * standoff_m, 0.0, (NEAREST_SHARE + 1.5 * _MARGIN) * standoff_m
        high = (1 + share) * standoff_m, steepest, np.inf
        return cls(
            Attitude(*map(np.fmin, low, taught)), Attitude(*map(np.fmax, high, taught)), standoff_m
        )

    def cost(self, target: SprayTarget, poses: Array) -> tuple[float, Array, Array]:
        """The cost of leaving the range, and its gradients by the nozzles' places and turns."""
        now, scales = target.attitude(poses), (self.standoff_m, 1.0, self.standoff_m)
        force, torque = np.zeros((2, len(poses), 3))
        outside = [
            np.nan_to_num(value - np.clip(value, low, high)) / scale
            for value, low, high, scale in zip(now, self.low, self.high, scales, strict=True)
        ]
        share = _WEIGHT / len(poses)
        xyz, axis = poses[:, :3, 3], poses[:, :3, 2]
        slopes = [2 * share * each / scale for each, scale in zip(outside, scales, strict=True)]

        at = np.flatnonzero(outside[0])
        force[at] -= slopes[0][at, None] * axis[at]
        torque[at] += slopes[0][at, None] * np.cross(axis[at], target.centre[at] - xyz[at])
        at = np.flatnonzero(outside[1])
        per_cosine = slopes[1][at] / np.maximum(np.sin(now.incidence_rad[at]), 1e-6)
        torque[at] += per_cosine[:, None] * np.cross(axis[at], target.normal[at])
        at = np.flatnonzero(outside[2])
        force[at] += (slopes[2][at] / now.nearest_m[at])[:, None] * (xyz[at] - target.nearest[at])
        return share * float(sum(each @ each for each in outside)), force, torque
