"""One round's problem: a smooth cost of the offsets and the times, with the shadows held."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.visibility import ProbeFilm
from spray_planner.moving.attitude import SprayTarget, TrustedRange
from spray_planner.moving.film_cost import FilmCost
from spray_planner.moving.motion_cost import BandCost, MotionCost, RangeCost
from spray_planner.moving.offsets import by_offsets
from spray_planner.moving.parameterisation import Parameterisation

# The variation costs about 1 where a round starts.
_BUDGET_WEIGHT = 1000.0  # so 3% over a budget costs as much as all of the variation
_SIZE_WEIGHT = 0.02  # on the offsets, so that the path stays as taught where moving gains nothing
_RIPPLE_WEIGHT = 0.1  # on the slowness's second differences


class Budget(NamedTuple):
    time_s: float
    paint_s: float
    """In seconds of the gun's own flow."""
    time_weight: float
    paint_weight: float = 0.0
    """On the logarithms of the cycle, and of the paint."""


class LinearJoints(NamedTuple):
    """The joints near one solution: `at` for `offsets`, with K×n×5 `slopes`."""

    at: Array
    offsets: Array
    slopes: Array
    bounds: RangeCost


@dataclass(frozen=True, eq=False)
class LocalCost:
    parameters: Parameterisation
    budget: Budget
    spray: Callable[[Array, Array], ProbeFilm]
    """From the poses and dwell times at which the gun is open."""
    film_cost: FilmCost
    motion_cost: MotionCost
    trusted: TrustedRange
    target: SprayTarget
    joints: LinearJoints | None
    band: BandCost
    bend_weight: Array | float
    """On each of the offsets' second differences, against a wavy path."""
    flow_share: Array
    """At each station, over the gun's own flow; 0 where it is shut."""

    def __call__(self, free: Array, slowness: Array) -> tuple[float, Array, Array]:
        """The cost, and its gradients by both arguments."""
        parameters, gun = self.parameters, self.parameters.stations.gun
        offsets, poses, dwell_s = parameters.motion(free, slowness)
        sprayed = self.spray(poses[gun], dwell_s[gun])
        film = self.film_cost(sprayed.film_um)
        scaled_s = dwell_s * np.exp(film.log_scale)

        cost, force, torque = self.trusted.cost(self.target, poses)
        limit_cost, by_place, by_joints, by_scaled = self._limit_penalty(offsets, poses, scaled_s)
        time_cost, by_time = self._time_penalty(scaled_s)
        by_log_dwell = (by_scaled + by_time) * scaled_s
        band_cost, by_log_slowness = self.band(
            parameters.slowness_basis @ slowness + film.log_scale
        )

        by_scale = by_log_dwell.sum() + by_log_slowness.sum()
        by_film = film.by_film + by_scale * film.scale_by_film
        gradient = sprayed.gradient(by_film)
        by_log_dwell[gun] += gradient.dwell * dwell_s[gun]
        force[gun] += gradient.force
        torque[gun] += gradient.torque
        step, travel = parameters.travel(poses)
        force += by_place + parameters.differences.T @ (step * (by_log_dwell / travel**2)[:, None])
        by_station = by_offsets(parameters.stations.frames, offsets, force, torque) + by_joints

        shape_cost, by_shape = _roughness(
            parameters.bounds.offsets(free) / parameters.units, self.bend_weight, _SIZE_WEIGHT
        )
        ripple_cost, by_ripple = _roughness(slowness, _RIPPLE_WEIGHT, 0.0)
        by_coefficients = parameters.offset_basis.T @ by_station + by_shape / parameters.units
        return (
            cost + film.cost + limit_cost + time_cost + band_cost + shape_cost + ripple_cost,
            parameters.bounds.by_free(free, by_coefficients),
            parameters.slowness_basis.T @ (by_log_dwell + by_log_slowness) + by_ripple,
        )

    def _limit_penalty(
        self, offsets: Array, poses: Array, dwell_s: Array
    ) -> tuple[float, Array, Any, Array]:
        """The cost; its gradients by the nozzle's place, through the joints, and by the times."""
        if self.joints is None:
            cost, by_place, by_dwell = self.motion_cost(poses[:, :3, 3], dwell_s)
            return cost, by_place, 0.0, by_dwell
        at, start, slopes, bounds = self.joints
        joints = at + np.einsum("kjo,ko->kj", slopes, offsets - start)
        cost, by_channels, by_dwell = self.motion_cost(
            np.hstack([poses[:, :3, 3], joints]), dwell_s
        )
        range_cost, by_range = bounds(joints)
        by_joints = np.einsum("kjo,kj->ko", slopes, by_channels[:, 3:] + by_range)
        return cost + range_cost, by_channels[:, :3], by_joints, by_dwell

    def _time_penalty(self, dwell_s: Array) -> tuple[float, Array]:
        budget, flow_share = self.budget, self.flow_share
        time_s, paint_s = dwell_s.sum(), dwell_s @ flow_share
        overtime, extra_paint = (
            np.log(time_s / budget.time_s),
            max(np.log(paint_s / budget.paint_s), 0),
        )
        cost = budget.time_weight * overtime + _BUDGET_WEIGHT * (
            max(overtime, 0) ** 2 + extra_paint**2
        )
        by_time = (budget.time_weight + 2 * _BUDGET_WEIGHT * max(overtime, 0)) / time_s
        cost += budget.paint_weight * np.log(paint_s / budget.paint_s)
        by_open = (budget.paint_weight + 2 * _BUDGET_WEIGHT * extra_paint) / paint_s
        return cost, by_time + flow_share * by_open


def _roughness(
    values: Array, bend_weight: Array | float, size_weight: float
) -> tuple[float, Array]:
    """The weighted mean squares of the coefficients and of their second differences."""
    bend = np.diff(values, 2, axis=0)
    gradient = size_weight * values
    gradient[2:] += bend_weight * bend
    gradient[1:-1] -= 2 * bend_weight * bend
    gradient[:-2] += bend_weight * bend
    return float(np.vdot(values, gradient)) / len(values), 2 * gradient / len(values)
