"""The film that any timed motion lays: a recording, a simulation or a controller's spline."""

from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array, lengths, midpoints, poses_from, quaternions_of, subdivided
from spray_planner.deposition.film_model import FilmModel

_OVERSAMPLING = 1.6  # as the sprays here fall unevenly


class Sprays(NamedTuple):
    """A motion as the gun standing still at each of K poses."""

    poses: Array
    dwell_s: Array
    brush: Array
    """By its number."""


def lay_motion(
    film_model: FilmModel, time_s: Array, poses: Array, gun: Array, brush: Array | None = None
) -> Array:
    """The film, µm, from K timed nozzle poses. Each gun flag and brush holds until the next pose,
    and the nozzle moves steadily from one pose to the next."""
    return film_model.lay(*sprays_of(film_model, time_s, poses, gun, brush))


def sprays_of(
    film_model: FilmModel,
    time_s: Array,
    poses: Array,
    gun: Array,
    brush: Array | None = None,
    density: float = _OVERSAMPLING,
) -> Sprays:
    """Those that stand for such a motion, `density` times as many as a steady stroke needs."""
    return timed_sprays(film_model, time_s, poses, gun, brush, density)[0]


def timed_sprays(
    film_model: FilmModel,
    time_s: Array,
    poses: Array,
    gun: Array,
    brush: Array | None = None,
    density: float = _OVERSAMPLING,
) -> tuple[Sprays, Array]:
    """The same, and the time of each."""
    spraying = np.asarray(gun[:-1], bool) & (np.diff(time_s) > 0)
    if not spraying.any():
        return Sprays(np.empty((0, 4, 4)), np.empty(0), np.empty(0, int)), np.empty(0)
    brush = np.zeros(len(spraying), int) if brush is None else brush[:-1]
    values = np.hstack([poses[:, :3, 3], quaternions_of(poses)])
    lever = np.r_[1, 1, 1, [2 * film_model.gun.standoff_m] * 4]
    # In sprays: a long step is cut into several, and short steps are merged into one.
    travel = lengths(np.diff(values * lever, axis=0)) * spraying
    per_m = [each.sprays_per_m for each in film_model.brushes]
    travel *= density * np.array(per_m)[film_model.index_of(brush)]
    parts = np.maximum(np.ceil(4 * travel), 1).astype(int)
    place = midpoints(subdivided(np.arange(len(time_s), dtype=float), parts))
    place = place[spraying[place.astype(int)]]
    step = place.astype(int)
    dwell = (np.diff(time_s) / parts)[step]
    between = values[step] + (place - step)[:, None] * (values[step + 1] - values[step])

    breaks = ~spraying | (np.diff(brush, prepend=brush[0]) != 0)
    cell = np.floor(np.cumsum((travel / parts)[step])) + np.cumsum(breaks)[step]
    first = np.flatnonzero(np.diff(cell, prepend=-1))
    total = np.add.reduceat(dwell, first)
    mean = np.add.reduceat(between * dwell[:, None], first) / total[:, None]
    when_s = np.interp(place[first], np.arange(len(time_s)), time_s) + (total - dwell[first]) / 2
    return Sprays(poses_from(mean[:, :3], mean[:, 3:]), total, brush[step[first]]), when_s
