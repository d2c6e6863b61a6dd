"""Choose a brush for each burst of a taught path.

The film is linear in the time that each stretch is sprayed with each brush. So with all brushes
allowed at once, the problem is a convex least squares. Its answer is rounded to the brush that
lays most in each burst, and then improved one burst at a time.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import scipy.sparse as sp

from spray_planner.arrays import Array, midpoints, runs, subdivided
from spray_planner.coverage.choice.dwell import DwellProblem, Prices
from spray_planner.deposition.film_model import FilmModel
from spray_planner.deposition.probe_model import brush_tables
from spray_planner.deposition.probes import Probes
from spray_planner.deposition.visibility import Envelope, Visibility
from spray_planner.progress import Progress
from spray_planner.timing.constraints import PathConstraints
from spray_planner.timing.geometry import GeometricPath
from spray_planner.timing.problem import TimingGoal

_PROBES, _STRETCHES = 4000, 400
_OFF_PART = 0.03  # of the fastest growth: where every brush lays less, the gun may shut to change
_SLOWEST = 40.0  # times the least time
# In the film's rms error: as much paint again as ends on the part, the time in which the strongest
# brush sprays that, and one change of brush.
_PAINT_PRICE, _TIME_PRICE, _HURRIED_TIME_PRICE, _CHANGE_PRICE = 0.02, 0.004, 0.2, 0.0004
_RMS = 0.05
_ROUNDS = 3


def with_brushes(
    geometry: GeometricPath,
    constraints: PathConstraints,
    fastest: Array,
    film_model: FilmModel,
    goal: TimingGoal,
    numbers: tuple[int, ...],
    progress: Progress,
) -> list[GeometricPath]:
    """The path with the best brushes; and then with each alone, in case that cannot be timed."""

    def brushed(brush: Array, pauses: Array) -> GeometricPath:
        curve = geometry.curve.with_brushes(np.array(numbers)[brush], pauses)
        return replace(geometry, curve=curve)

    no_pause = np.empty((0, 2))
    if len(numbers) == 1:
        return [brushed(np.zeros(1, int), no_pause)]
    bursts = _Bursts.along(geometry, constraints, fastest, film_model, goal, numbers)
    alone = [np.full(len(bursts.pauses) + 1, index) for index in range(len(numbers))]
    alone.sort(key=bursts.cost)
    best = bursts.improved(min(bursts.rounded(), alone[0], key=bursts.cost), progress)
    changes = np.diff(best) != 0
    mixed = [brushed(best[np.r_[True, changes]], bursts.pauses[changes])] if changes.any() else []
    return mixed + [brushed(each[:1], no_pause) for each in alone]


@dataclass(frozen=True, eq=False)
class _Bursts:
    """The unknowns of `relaxed` are the times on S stretches with the first brush, then with the
    second, and so on. A choice is an index of a brush for each burst."""

    relaxed: DwellProblem
    prices: Prices
    burst: Array
    """Each stretch's."""
    pauses: Array
    """The u between each burst and the next."""

    @classmethod
    def along(
        cls,
        geometry: GeometricPath,
        constraints: PathConstraints,
        fastest: Array,
        film_model: FilmModel,
        goal: TimingGoal,
        numbers: tuple[int, ...],
    ) -> "_Bursts":
        basis, surface = constraints.basis, film_model.surface
        edges, brushes = subdivided(basis.nodes, 2), [*map(film_model.brush, numbers)]
        least_s, poses = basis.times(edges) @ fastest, geometry.poses(midpoints(edges))
        gun = geometry.gun_allowed(edges) | (goal.trigger == "always")
        probes = Probes.spread(surface, surface.area_m2 * surface.to_paint, _PROBES)
        tables = brush_tables(brushes)
        seen = Visibility.cast(film_model.scene, probes, poses, Envelope.around(tables))
        rates = [
            seen.spray(tables, probes, poses, least_s, np.full(len(poses), index)).rates()
            for index in range(len(brushes))
        ]
        weight = probes.weight * (sum(gun @ each for each in rates) > 0)
        level = np.sqrt(weight / weight.sum()) / surface.relative[probes.sample]
        if goal.trigger == "auto":
            growth = np.array([each @ weight for each in rates]) * gun
            gun &= (growth > _OFF_PART * growth.max(axis=1, keepdims=True)).any(axis=0)
        u, along = geometry.eased(edges)[0], np.cumsum(np.diff(edges) * gun)
        pauses = [
            (start, end)
            for start, end in runs(gun)
            if not gun[start]
            and start
            and end < len(gun)
            and u[end] - u[start] > geometry.curve.step
        ]
        burst = np.searchsorted([end for _, end in pauses], np.arange(len(gun)), "right")
        cells = (along // (along[-1] / _STRETCHES) + burst)[gun]
        _, first, stretch = np.unique(cells, return_index=True, return_inverse=True)
        stretch_s, burst = np.bincount(stretch, least_s[gun]), burst[gun][first]
        entries = least_s[gun] / stretch_s[stretch], (stretch, np.flatnonzero(gun))
        gather = sp.csr_matrix(entries, (len(first), len(gun)))
        films = sp.vstack([gather @ each for each in rates]) @ sp.diags(level)
        mean_um = films @ np.sqrt(weight / weight.sum())
        aim_um = goal.film.reference_um or 2 * (mean_um.reshape(len(rates), -1) @ stretch_s).max()
        flows = np.array([each.flow_ml_s for each in brushes])
        time_price = _HURRIED_TIME_PRICE if goal.objective == "min_time" else _TIME_PRICE
        relaxed = DwellProblem(
            (films @ films.T).toarray() / aim_um**2,
            mean_um / aim_um,
            np.tile(stretch_s, len(rates)),
            np.tile(np.diff(burst, append=-1) == 0, len(rates)),
            np.repeat(_PAINT_PRICE * flows / flows.max() + time_price, len(first)),
        )
        # With the least times for its lengths, the fastest speed is 1.
        prices = Prices(relaxed.linear.max(), _CHANGE_PRICE, 1.0, 1 / _SLOWEST, 1.0, 0.0)
        return cls(relaxed, prices, burst, u[np.array(pauses, int).reshape(-1, 2)])

    def rounded(self) -> Array:
        every = np.ones(len(self.relaxed.linear), bool)
        dwell_s = self._solved(self.relaxed, every)
        laid = (dwell_s * self.relaxed.linear).reshape(-1, len(self.burst))
        shares = [np.bincount(self.burst, each, len(self.pauses) + 1) for each in laid]
        return np.asarray(np.argmax(shares, axis=0))

    def improved(self, choice: Array, progress: Progress) -> Array:
        """Try each brush on each burst, and on each run of bursts that share one."""
        count, least = len(self.relaxed.linear) // len(self.burst), self.cost(choice)
        for _ in range(_ROUNDS):
            before = least
            spans = dict.fromkeys([*runs(choice), *((k, k + 1) for k in range(len(choice)))])
            for (start, end), index in product(spans, range(count)):
                progress.tick()
                trial = choice.copy()
                trial[start:end] = index
                if (trial != choice).any() and (cost := self.cost(trial)) < least:
                    choice, least = trial, cost
            if least == before:
                break
        return choice

    def cost(self, choice: Array) -> float:
        at = choice[self.burst] * len(self.burst) + np.arange(len(self.burst))
        gram, *others = self.relaxed
        problem = DwellProblem(gram[np.ix_(at, at)], *(each[at] for each in others))
        dwell_s = self._solved(problem, np.zeros(len(at), bool))
        changes, price = int(np.count_nonzero(np.diff(choice))), float(problem.price @ dwell_s)
        return self.prices.cost(1 + problem.value(dwell_s), price, changes)

    def _solved(self, problem: DwellProblem, may_idle: Array) -> Array:
        """From the one speed that lays the film."""
        least_s, every = problem.travel_m, np.ones(len(may_idle), bool)
        dwell_s = least_s / (problem.linear @ least_s)
        for _ in range(2):
            dwell_s = problem.solve(dwell_s, every, may_idle, self.prices, _RMS)
        return dwell_s
