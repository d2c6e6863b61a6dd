"""Where a nozzle has to stop: at the ends of its path, and where that doubles back."""

import numpy as np

from spray_planner.arrays import Array, arc_lengths, lengths, runs

_REVERSAL = 0.5  # the chord across a turn of 120°, as a share of the way round it


def near_stops(xyz: Array, within_m: float) -> Array:
    """For each step between K positions: whether it comes this near to a stop, along the path."""
    along = arc_lengths(xyz)
    behind, ahead = (
        np.column_stack([np.interp(along + way * within_m / 2, along, axis) for axis in xyz.T])
        for way in (-1, 1)
    )
    chord_m = lengths(ahead - behind)
    turning = (chord_m < _REVERSAL * within_m) & (np.abs(along - along[-1] / 2) < along[-1] / 2)
    turns = [start + chord_m[start:end].argmin() for start, end in runs(turning) if turning[start]]
    stops = along[np.array([0, *turns, -1])]
    first = np.searchsorted(stops, along[:-1] - within_m, "right")
    return first < np.searchsorted(stops, along[1:] + within_m)
