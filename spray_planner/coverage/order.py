"""The order and the direction in which the strokes are run."""

import numpy as np

from spray_planner.arrays import Array, lengths

_AIM_LEVER = 1.5  # stand-offs per radian: turning the gun takes longer than its spot's travel shows
_MOST_SWAPS = 20  # for each stroke; 2-opt ends long before


def in_order(strokes: list[Array], standoff_m: float, start_xyz: Array | None) -> list[Array]:
    """The strokes, some backwards, with short links: the nearest next, and then 2-opt."""
    ends = np.array([stroke[k] for stroke in strokes for k in (0, -1)])
    places = np.hstack([ends[:, :3, 3], _AIM_LEVER * standoff_m * ends[:, :3, 2]])
    apart = np.zeros((len(ends) + 1, len(ends) + 1))
    apart[:-1, :-1] = lengths(places[:, None] - places)
    # The last row stands for "anywhere", at which the tour ends.
    home = ends[:, :3, 3].min(axis=0) if start_xyz is None else start_xyz
    entries, left, cost = [], np.ones(len(ends), bool), lengths(ends[:, :3, 3] - home)
    while left.any():
        entry = int(np.where(left, cost, np.inf).argmin())
        entries.append(entry)
        left[[entry, entry ^ 1]], cost = False, apart[entry ^ 1, :-1]
    tour = np.array(entries)
    for _ in range(_MOST_SWAPS * len(tour)):
        before, after = np.r_[len(ends), tour[:-1] ^ 1], np.r_[tour[1:], len(ends)]
        gain = apart[before, tour][:, None] + apart[tour ^ 1, after]
        gain = np.triu(gain - apart[np.ix_(before, tour ^ 1)] - apart[np.ix_(tour, after)])
        first, last = np.unravel_index(gain.argmax(), gain.shape)
        if gain[first, last] < 1e-6:
            break
        tour[first : last + 1] = tour[first : last + 1][::-1] ^ 1
    return [strokes[entry // 2][:: -1 if entry % 2 else 1] for entry in tour]
