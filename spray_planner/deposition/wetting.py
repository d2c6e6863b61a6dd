"""When each place on the part gets a coat: what a flash-off is measured between."""

from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array
from spray_planner.compiled import kernel
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.motion import timed_sprays
from spray_planner.deposition.rates import Block
from spray_planner.part.tiling import TILE

_MIST = 0.03  # of a place's coat, at either end: overspray from afar, which wets nothing
_LEAST_COAT = 0.05  # of the mean; a place with less counts as dry
_SPECKS = 0.001  # of the area


class Wetting(NamedTuple):
    """For each sample: the coat's film, and the times between which it is laid, or NaN."""

    film_um: Array
    first_s: Array
    last_s: Array

    def later(self, by_s: float) -> "Wetting":
        return Wetting(self.film_um, self.first_s + by_s, self.last_s + by_s)


def wetting(
    film_model: FilmModel,
    time_s: Array,
    poses: Array,
    gun: Array,
    brush: Array | None,
    film_um: Array | None = None,
) -> Wetting:
    """That of a motion as `lay_motion` takes it. `film_um` is its film, where that is known."""
    sprays, when_s = timed_sprays(film_model, time_s, poses, gun, brush)
    film_um = film_model.lay(*sprays) if film_um is None else film_um
    state = np.zeros((4, len(film_um) + TILE))
    state[0, :-TILE], state[2:] = film_um, np.nan
    for some, block in film_model.in_turn(sprays.poses, sprays.brush):
        _follow(block, sprays.dwell_s[some].copy(), when_s[some].copy(), state)
    area_m2 = film_model.surface.area_m2 * (film_um > 0)
    wet = film_um * area_m2.sum() > _LEAST_COAT * (film_um @ area_m2)
    return Wetting(film_um, *np.where(wet, state[2:, :-TILE], np.nan))


def least_gap(dry_from_s: Array, first_s: Array, area_m2: Array) -> tuple[float, int | None]:
    """The least time from the one to the other on any place, specks aside, and a sample there.
    It is infinite where no place has both."""
    at = np.flatnonzero(np.isfinite(dry_from_s) & np.isfinite(first_s) & (area_m2 > 0))
    at = at[np.argsort(first_s[at] - dry_from_s[at])]
    at = at[np.cumsum(area_m2[at]) > _SPECKS * area_m2.sum()]
    return (float(first_s[at[0]] - dry_from_s[at[0]]), int(at[0])) if len(at) else (np.inf, None)


@kernel
def _follow(block: Block, dwell: Array, when: Array, state: Array) -> None:
    """`state` has rows for the whole film, the film so far, and the first and the last time."""
    for tile in range(len(block.start) - 1):
        first = (block.first + tile) * TILE
        for row in range(block.start[tile], block.start[tile + 1]):
            pose = block.pose[row]
            for s in range(TILE):
                at, added = first + s, dwell[pose] * block.values[row, s]
                if added > 0 and state[1, at] < (1 - _MIST) * state[0, at]:
                    if state[1, at] <= _MIST * state[0, at]:
                        state[2, at] = when[pose]
                    state[3, at] = when[pose]
                state[1, at] += added
