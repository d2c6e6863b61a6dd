"""Give each move a speed from a short table, such that the film is nearest to the plan's.

The film is linear in the moves' times, so this is least squares with few values allowed. Where
the table has a move too fast, its neighbours on the part make up for it.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from spray_planner.arrays import Array, lengths, midpoints, poses_from, subdivided
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.motion import lay_motion
from spray_planner.export.fitting.fitter import LEAST_SPEED_M_S
from spray_planner.export.fitting.moves import MoveFit
from spray_planner.progress import Progress

_ROUNDS = 3  # of finding the film, with its ramps and blends
_SWEEPS = 4
_STAY = 0.02  # how much a move keeps to the plan's time, beside its effect on the film
_ALIKE = 0.01  # speeds that differ by less are one
_ON_THE_SPOT_M = 1e-6  # such a move only turns the gun, so any of the speeds will do
_FARTHEST = 1.6  # as a factor, from a move's own speed to the table's nearest


def paced(
    fit: MoveFit, ceiling_m_s: Array, count: int, model: FilmModel, wanted_um: Array, weight: Array
) -> MoveFit:
    """With about `count` speeds, each under its move's ceiling. `weight` is each sample's."""
    length_m, straight = fit.length_m, ~fit.is_joint & (fit.length_m > _ON_THE_SPOT_M)
    speed = np.minimum(fit.speed_m_s, ceiling_m_s)
    poses, move, share = _sprays(fit, model)
    rates = model.rates(poses, brush=None if fit.brush is None else fit.brush[move])
    gram = sp.csr_matrix(rates.gram(weight, move, share, Progress()))
    gram.resize(len(speed), len(speed))
    # A link's time is held to the plan's as firmly as a middling stroke's.
    own = gram.diagonal()
    stay = _STAY * np.maximum(own, np.median(own[own > 0])) * straight
    hessian, table, best = (gram + sp.diags(stay)).tocsr(), None, None
    for done in range(_ROUNDS + 1):
        fit = replace(fit, speed_m_s=speed)
        motion = fit.motion()
        film_um = lay_motion(model, motion.time_s, motion.poses, motion.spraying, motion.brush)
        error_um = film_um - wanted_um
        if done and (best is None or weight @ error_um**2 < best[0]):
            best = weight @ error_um**2, fit, error_um
        if done == _ROUNDS:
            break
        taken_s = np.bincount(midpoints(motion.place).astype(int), np.diff(motion.time_s))
        gradient = np.bincount(move, share * rates.growth(weight * error_um), len(speed))
        descent = _Descent(hessian, gradient + stay * (taken_s - fit.planned_s), length_m, speed)
        if table is None:
            descent.choose(np.outer(speed, np.linspace(0.7, 1.3, 121)), ceiling_m_s)
            importance = ((own + 0.1 * stay) * fit.planned_s**2)[straight]
            table = _table(descent.speed[straight], ceiling_m_s[straight], importance, count)
        for _ in range(2):
            descent.choose(np.broadcast_to(table, (len(speed), len(table))), ceiling_m_s)
            table = descent.tuned(table, ceiling_m_s)
        speed = descent.speed
    assert best
    _, fit, error_um = best
    at_fault = weight * error_um**2 / np.maximum(wanted_um + error_um, 0.1 * wanted_um.mean())
    blame = np.bincount(move, share * rates.growth(at_fault), len(speed)) * fit.planned_s
    speed = np.where(straight | fit.is_joint, fit.speed_m_s, fit.speed_m_s[straight].min())
    return replace(fit, speed_m_s=speed, blame=blame)


class _Descent:
    """Lowers a quadratic in the moves' times, one move or one speed at a time."""

    def __init__(self, hessian: sp.csr_matrix, gradient: Array, length_m: Array, speed: Array):
        self._hessian, self._gradient, self._length_m = hessian, gradient, length_m
        self._curvature, self.speed = hessian.diagonal(), speed.copy()

    def choose(self, options: Array, ceiling_m_s: Array) -> None:
        """Give each move the best of its row of speeds."""
        hessian = self._hessian
        for k in np.tile(np.flatnonzero(self._curvature), _SWEEPS):
            speeds = options[k][options[k] <= max(ceiling_m_s[k], options[k].min())]
            change_s = self._length_m[k] * (1 / speeds - 1 / self.speed[k])
            best = (change_s * (2 * self._gradient[k] + self._curvature[k] * change_s)).argmin()
            row = slice(*hessian.indptr[k : k + 2])
            self._gradient[hessian.indices[row]] += hessian.data[row] * change_s[best]
            self.speed[k] = speeds[best]

    def tuned(self, table: Array, ceiling_m_s: Array) -> Array:
        """The table, with each speed the best for the moves that have it."""
        for old in table:
            length_m = self._length_m * (has := (self.speed == old) & (self._curvature > 0))
            if has.any():
                effect = self._hessian @ length_m
                slowness = 1 / old - (length_m @ self._gradient) / (length_m @ effect)
                new = 1 / np.clip(slowness, 0.8 / old, 1.2 / old)
                new = _rounded(min(new, ceiling_m_s[has].min()))
                self._gradient += effect * (1 / new - 1 / old)
                self.speed[has] = new
        return np.unique(self.speed[self._curvature > 0])


def _sprays(fit: MoveFit, model: FilmModel) -> tuple[Array, Array, Array]:
    """Poses that stand for the moves' spray, with each one's move and its share of that time."""
    line, gun = fit.line, model.gun
    corner = np.arange(len(line.poses), dtype=float)
    travel_m = lengths(np.diff(line.at(corner) * np.r_[1, 1, 1, [2 * gun.standoff_m] * 4], axis=0))
    guns = [gun] if fit.brush is None else model.in_use(fit.brush)
    parts = (travel_m * max(each.sprays_per_m for each in guns)).astype(int) + 1
    ends = np.union1d(subdivided(corner, parts), line.edges)
    spraying = line.gun_at(place := midpoints(ends))
    values = line.at(place[spraying])
    move = place[spraying].astype(int)
    return poses_from(values[:, :3], values[:, 3:]), move, np.diff(ends)[spraying]


def _table(speed: Array, ceiling_m_s: Array, importance: Array, count: int) -> Array:
    """Speeds near these, by merging the two neighbours whose difference matters least."""
    order = np.argsort(speed)
    low, mass = np.log(speed[order]), importance[order] + 1e-12
    centre, high, top = low.copy(), low.copy(), np.log(ceiling_m_s[order])
    while len(centre) > 1:
        total = mass[1:] + mass[:-1]
        mean = (mass[1:] * centre[1:] + mass[:-1] * centre[:-1]) / total
        mean = np.minimum(mean, np.minimum(top[1:], top[:-1]))
        cost = mass[1:] * (centre[1:] - mean) ** 2 + mass[:-1] * (centre[:-1] - mean) ** 2
        cost[np.maximum(high[1:] - mean, mean - low[:-1]) > np.log(_FARTHEST)] = np.inf
        if len(centre) <= count:
            cost[np.diff(centre) > _ALIKE] = np.inf
        if np.isinf(cost[k := cost.argmin()]):
            break
        centre[k], mass[k], high[k], top[k] = mean[k], total[k], high[k + 1], min(top[k : k + 2])
        centre, mass, low, high, top = (np.delete(a, k + 1) for a in (centre, mass, low, high, top))
    return np.unique([_rounded(each) for each in np.exp(centre)])


def _rounded(speed_m_s: float) -> float:
    """Down to whole millimetres a second, or to halves and tenths of one for a slow move."""
    per_m_s = 1e3 if speed_m_s >= 0.2 else 2e3 if speed_m_s >= 0.02 else 1e4
    return max(float(np.floor(speed_m_s * per_m_s + 1e-6)) / per_m_s, LEAST_SPEED_M_S)
