"""The longest straight moves that stay near the plan."""

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.export.fitting.timeline import SHORTEST_MOVE_S, Timeline

_LAG = 1.5  # times the tolerance: being early or late harms a film less than being aside
_MOST_TURN_M = 0.75  # of an external axis, on its lever: an endless one takes the shorter way
_FOR_A_TRIGGER = 2.0  # times the tolerance


def chord_ends(
    timeline: Timeline, first: int, end: int, allowed_m: Array, last_s: float
) -> list[int]:
    """The ticks after `first` at which moves end, the last of them `end`.

    `allowed_m` is each tick's tolerance, for its time too at the usual speed. The last move takes
    at least `last_s` if it can, to hold a trigger's lead; so they are found from the end back.
    """
    ticks = np.arange(end, first - 1, -1)
    time_s, values, allowed_m = -timeline.time_s[ticks], timeline.values[ticks], allowed_m[ticks]

    def keeps(start: int, stop: int, slack: float = 1.0) -> bool:
        share = (time_s[start:stop] - time_s[start]) / (time_s[stop] - time_s[start])
        chord = values[stop] - values[start]
        error = values[start:stop] - values[start] - np.outer(share, chord)
        reached = np.clip(share + error @ chord / max(chord @ chord, 1e-18), 0, 1)
        lag = np.outer(reached - share, chord)
        late_s = np.abs(reached - share) * (time_s[stop] - time_s[start])
        miss = np.maximum(lengths(error - lag), late_s * timeline.usual_m_s / _LAG)
        turns_little = np.abs(chord[7:]).max(initial=0) <= _MOST_TURN_M
        return turns_little and bool((miss <= slack * allowed_m[start:stop]).all())

    def after(start: int, duration_s: float) -> int:
        return min(int(np.searchsorted(time_s, time_s[start] + duration_s)), len(ticks) - 1)

    def farthest(start: int) -> int:
        good = bad = after(start, SHORTEST_MOVE_S)
        if not start and after(0, last_s) > good and keeps(0, after(0, last_s), _FOR_A_TRIGGER):
            good = bad = after(0, last_s)
        last = len(ticks) - 1
        while good < last and keeps(start, bad := min(2 * bad - start, last)):
            good = bad
        while bad - good > 1:
            middle = (good + bad) // 2
            good, bad = (middle, bad) if keeps(start, middle) else (good, middle)
        if good < last and time_s[last] - time_s[good] < SHORTEST_MOVE_S:  # it would leave a stub
            half_s = (time_s[last] - time_s[start]) / 2
            return last if half_s < SHORTEST_MOVE_S else after(start, half_s)
        return good

    stops = [0]
    while stops[-1] < len(ticks) - 1:
        stops.append(farthest(stops[-1]))
    return [int(tick) for tick in ticks[stops[-2::-1]]]
