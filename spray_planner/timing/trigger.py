"""Where the planner shuts the gun: off the part, and where the arm is too slow for a thin coat.

Open and shut times are measured on the fastest traversal, so they hold for any later timing.
"""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array, arc_lengths, runs
from spray_planner.compiled import kernel
from spray_planner.path.stops import near_stops
from spray_planner.timing.deposition import Deposition
from spray_planner.timing.problem import TimingProblem

_OFF_PART = 0.002  # of the fastest growth of the mean film
_CLEAR_SHARE = 0.6  # of what a clear region may get; the timing may yet slow down beside it
_EVEN_CV = 0.05
_TIME_SPARE = 1.03
_LEAST_GAIN = 0.004  # of the variance, for one more closing of the valve
_SPLIT_COST = 0.08  # more where the shop minds bursts, for one that cuts a stroke in two


@dataclass(frozen=True, eq=False)
class TriggerSearch:
    deposition: Deposition
    fastest_s: Array
    """The least time on each piece."""
    min_open_s: float
    min_shut_s: float
    allowed: Array
    """The pieces on which the gun may be open."""
    along_m: Array
    """The nozzle's travel to each piece's start, and to the end."""
    min_burst_m: float

    @classmethod
    def of(cls, problem: TimingProblem) -> "TriggerSearch":
        goal, deposition = problem.goal, problem.response.deposition
        allowed, xyz = deposition.allowed, problem.constraints.node_xyz
        if goal.shop.run_up_m:
            allowed = allowed & ~near_stops(xyz, goal.shop.run_up_m)
        return cls(
            deposition,
            problem.response.basis.piece_times @ problem.fastest,
            goal.min_open_time,
            goal.min_shut_time,
            allowed,
            arc_lengths(xyz),
            goal.shop.min_burst_m,
        )

    @property
    def _clock(self) -> Array:
        return np.r_[0.0, np.cumsum(self.fastest_s)] / _TIME_SPARE

    def shut_off_part(self) -> Array:
        """The pieces on which the gun stays open."""
        deposition, clock, size = self.deposition, self._clock, len(self.fastest_s)
        allowed, along = self.allowed, self.along_m
        gun = allowed & (
            deposition.growth > _OFF_PART * deposition.growth[deposition.allowed].max()
        )
        for start, end in runs(gun):
            while gun[start] and (
                clock[end] - clock[start] < self.min_open_s
                or along[end] - along[start] < self.min_burst_m
            ):
                if end < size and allowed[end]:
                    end += 1
                elif start > 0 and allowed[start - 1]:
                    start -= 1
                else:
                    break
                gun[start:end] = True
        for start, end in runs(gun):
            between_bursts = not gun[start] and start > 0 and end < size
            brief = clock[end] - clock[start] < self.min_shut_s
            brief |= along[end] - along[start] < self.min_burst_m
            if between_bursts and brief and allowed[start:end].all():
                gun[start:end] = True
        return self._without_short(gun)

    def thinner_coats(self, gun: Array) -> list[Array]:
        """Ways to spray less that leave the coat even, the evenest first.

        One is to shut the gun on every other burst, as on the returns of a one-way raster.
        """

        def cv(flags: Array) -> float:
            dose = self.fastest_s * flags
            mean = max(self.deposition.growth @ dose, 1e-100)
            return float(np.sqrt(abs(dose @ (self.deposition.gram @ dose) / mean**2 - 1)))

        burst = np.cumsum(np.diff(gun.astype(int), prepend=0) > 0)
        halves = [gun & (burst % 2 == k) for k in (0, 1) if burst[-1] > 2]
        ways = sorted([self.shut_where_thick(gun, self.fastest_s), *halves], key=cv)
        return [way for way in ways if cv(way) <= max(_EVEN_CV, 1.2 * cv(gun))]

    def shut_near_clear(self, gun: Array, times_s: Array, most_um: Array) -> Array:
        """The gun shut also where it would lay too much on a region that must stay clear."""
        deposition, gun = self.deposition, gun.copy()
        while deposition.surface.clear.any():
            film_um = deposition.film(deposition.spread(times_s), gun)
            spoilt = deposition.surface.clear & (film_um > _CLEAR_SHARE * most_um)
            if not spoilt.any():
                break
            growth = deposition.rates.growth(np.where(spoilt, film_um, 0.0))
            harm = np.bincount(deposition.piece, growth) / np.bincount(deposition.piece) * gun
            gun &= harm < 0.6 * harm.max()
            gun = self.without_brief(gun)
        return gun

    def without_brief(self, gun: Array) -> Array:
        """Shuts the gun for longer where a burst or a pause would be too brief for the valve."""
        clock = self._clock
        for start, end in runs(gun):
            if not gun[start] and start > 0 and end < len(gun):
                gun[start : np.searchsorted(clock, clock[start] + self.min_shut_s)] = False
        for start, end in runs(gun):
            if gun[start] and clock[end] - clock[start] < self.min_open_s:
                gun[start:end] = False
        return self._without_short(gun)

    def _without_short(self, gun: Array) -> Array:
        for start, end in runs(gun):
            if self.along_m[end] - self.along_m[start] < self.min_burst_m:
                gun[start:end] = False
        return gun

    def shut_where_thick(self, gun: Array, times_s: Array) -> Array:
        """The gun shut also on stretches that overcoat although the arm is at its limits."""
        gram, gun = self.deposition.gram, gun.copy()
        at_limit = times_s < 1.5 * self.fastest_s
        row = np.repeat(np.arange(len(gun), dtype=np.int32), np.diff(gram.indptr))
        diagonal = gram.indptr[:-1] + np.bincount(row[gram.indices <= row], minlength=len(gun)) - 1
        matrix = gram.indptr, gram.indices, gram.data, diagonal
        limits = self.min_open_s, self.min_shut_s
        burst = self.along_m, self.min_burst_m, _SPLIT_COST if self.min_burst_m else 0.0
        dose = times_s * gun
        while True:
            pull, mean = gram @ dose, self.deposition.growth @ dose
            state = (dose, pull, self.deposition.growth, float(dose @ pull), float(mean))
            gain, end = _best_closings(matrix, state, gun, at_limit, self._clock, limits, burst)
            # Closings that share no surface do not affect each other, and are taken together.
            touched = np.zeros(len(gun), bool)
            for start in np.argsort(-gain)[: np.count_nonzero(gain > _LEAST_GAIN)]:
                near = np.searchsorted(
                    self._clock, self._clock[[start, end[start]]] + np.array([-1, 1]) * max(limits)
                )
                apart = self.along_m[[start, end[start]]] + np.array([-1, 1]) * self.min_burst_m
                near = np.sort(np.r_[near, np.searchsorted(self.along_m, apart)])
                if not touched[max(near[0] - 2, 0) : near[-1] + 1].any():
                    gun[start : end[start]], dose[start : end[start]] = False, 0
                    touched[start : end[start]] = True
                    touched[gram.indices[gram.indptr[start] : gram.indptr[end[start]]]] = True
            if not touched.any():
                return gun


@kernel
def _best_closings(
    gram: tuple[Array, Array, Array, Array],
    state: tuple[Array, Array, Array, float, float],
    gun: Array,
    at_limit: Array,
    clock: Array,
    limits: tuple[float, float],
    burst: tuple[Array, float, float],
) -> tuple[Array, Array]:
    """For each piece, the best stretch to shut from there: the share of cv² gained, and its end."""
    (row_start, column, value, diagonal), (dose, pull, growth, square, mean) = gram, state
    (min_open, min_shut), (along, min_burst, split_cost), size = limits, burst, len(gun)
    now = max(square / mean**2 - 1, 1e-9)
    gain, best_end = np.zeros(size), np.zeros(size, np.int64)
    opened = closed = 0
    for start in range(size):
        if not gun[start]:
            continue
        if start >= closed:
            opened = closed = start
            while closed < size and gun[closed]:
                closed += 1
        brief = clock[start] - clock[opened] < min_open or along[start] - along[opened] < min_burst
        if start > opened and brief:
            continue
        new_square, new_mean, slow = square, mean, 0
        for last in range(start, closed):
            slow += not at_limit[last]
            if slow > 1:
                break
            shared = 0.0
            at = diagonal[last]
            while at >= row_start[last] and column[at] >= start:
                shared += value[at] * dose[column[at]] * (1 + (column[at] < last))
                at -= 1
            new_square += dose[last] * (shared - 2 * pull[last])
            new_mean -= dose[last] * growth[last]
            end = last + 1
            long_enough = start == opened or end == closed or clock[end] - clock[start] >= min_shut
            leaves_a_burst = end == closed or (
                clock[closed] - clock[end] >= min_open and along[closed] - along[end] >= min_burst
            )
            gained = 1 - (new_square / new_mean**2 - 1) / now
            gained -= split_cost * (start > opened and end < closed)
            if long_enough and leaves_a_burst and new_mean > mean / 2 and gained > gain[start]:
                gain[start], best_end[start] = gained, end
    return gain, best_end
