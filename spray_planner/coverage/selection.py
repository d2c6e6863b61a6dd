"""Let the film choose the strokes.

Several rasters of slices are tried as a start. Each round then adds the strokes that best meet
the film's residual, and strikes out those that are no longer worth their paint and their link.
"""

import numpy as np
from scipy.ndimage import binary_dilation

from spray_planner.arrays import Array
from spray_planner.coverage.candidates import Candidates, stretches
from spray_planner.coverage.dwell import DwellFit, Selection, Weights
from spray_planner.coverage.fan import Fan
from spray_planner.coverage.slices import Slicer
from spray_planner.coverage.touch_up import TouchUp
from spray_planner.progress import Progress

SLICE_SPACING = 0.15  # fan widths, so that every second or third slice makes a usual raster
_RASTERS = ((2, 0), (3, 0), (3, 1))  # every so many slices, from which
_ROUNDS = 14  # after so many, the cost hardly falls
_PLACES = 16  # thin places looked at in a round
_VARIANTS = 30  # of strokes in use, in a round
_GROWTH = 0.5  # the most new pieces in a round, as a share of the chosen
_FEWEST_NEW = 150  # so that a small start can grow
_STILL_WORTH = 0.5  # of a proposal's gain, once those before it have taken theirs
_EXTENSION = 2  # pieces, by which a variant may outgrow its stroke
_GAIN_FACTOR = 6.0  # the gain of a stroke once the others have made way, over its gain before


def select_strokes(
    candidates: Candidates,
    weights: Weights,
    slicer: Slicer,
    touch_up: TouchUp,
    fan: Fan,
    progress: Progress,
) -> Selection:
    """The cheapest selection that was found. Every stroke that is tried joins the candidates."""
    rasters = []
    for axis in range(3):
        slices = slicer.across(axis, SLICE_SPACING * fan.width_m)
        places = candidates.add([stroke for strokes in slices for stroke in strokes], progress)
        level = np.repeat(np.arange(len(slices)) - len(slices) // 2, [*map(len, slices)])
        for every, first in _RASTERS:
            rasters.append([at for at, k in zip(places, level, strict=True) if k % every == first])
    starts = []
    for raster in rasters:
        progress.tick(0.3)
        flags = np.zeros(len(candidates.usable), bool)
        for at in raster:
            flags[at] = True
        starts.append(_fitted(candidates, weights, flags & candidates.usable))
    selection = min(starts, key=lambda start: start.cost)
    best = selection = _fitted(
        candidates, weights, candidates.in_reach(selection.flags(candidates))
    )
    for done in range(_ROUNDS):
        progress.tick(0.35 + 0.65 * done / _ROUNDS)
        in_use = [
            candidates.stroke(*_extended(candidates, *stroke)) for stroke in selection.strokes
        ]
        strokes = touch_up.straight(selection.residual * weights.goal, _PLACES)
        candidates.add(strokes + touch_up.variants(in_use, _VARIANTS), progress)
        flags = binary_dilation(selection.flags(candidates)) & candidates.usable
        selection = _fitted(
            candidates, weights, flags | _promising(candidates, weights, selection, flags)
        )
        best = min(best, selection, key=lambda each: each.cost)
    return best


def _fitted(candidates: Candidates, weights: Weights, flags: Array) -> Selection:
    fit = DwellFit(candidates, weights, flags)
    fit.solve(bounded=False)
    fit.trim()
    fit.solve()
    fit.eliminate()
    return fit.solve()


def _extended(candidates: Candidates, start: int, end: int) -> tuple[int, int]:
    """The stroke and a few more pieces at each end."""
    for _ in range(_EXTENSION):
        start, end = start - int(candidates.usable[start - 1]), end + int(candidates.usable[end])
    return start, end


def _promising(
    candidates: Candidates, weights: Weights, selection: Selection, taken: Array
) -> Array:
    """Flags of new stretches, the best first; each is judged on what those before leave."""
    residual, new = selection.residual.astype(np.float32), np.zeros(len(taken), bool)

    def gains(at: slice) -> tuple[Array, Array]:
        """Each piece's dwell if it alone were added, and the gain less its cost."""
        correlation = np.maximum(candidates.films[at] @ residual - weights.open_s / 2, 0)
        dwell = correlation / np.maximum(candidates.overlap[at], 1e-30)
        return dwell, _GAIN_FACTOR * correlation * dwell - weights.travel_m * candidates.travel_m[
            at
        ]

    gain = gains(slice(None))[1]
    proposals = []
    for start, end in stretches(candidates.usable & ~taken):
        total = np.r_[0.0, np.cumsum(gain[start:end])]
        last = int((total - np.minimum.accumulate(total)).argmax())
        first = int(total[: last + 1].argmin())
        if total[last] - total[first] > weights.stroke:
            at = slice(max(start + first - 1, start), min(start + last + 1, end))
            proposals.append((total[last] - total[first], at))
    proposals.sort(key=lambda proposal: -proposal[0])
    most_new = max(_GROWTH * len(selection.pieces), _FEWEST_NEW)
    for estimate, at in proposals:
        dwell, gain = gains(at)
        if gain.sum() < max(_STILL_WORTH * estimate, weights.stroke):
            continue
        flags = np.zeros(len(taken), bool)
        flags[at] = True
        flags = candidates.in_reach(flags)
        residual -= candidates.films[at].T @ (dwell * flags[at])
        new |= flags
        if new.sum() > most_new:
            break
    return new
