"""The paper's problems with the limits inside them, for one choice of where the gun is open."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from spray_planner.arrays import Array
from spray_planner.job.settings.film import FilmSettings
from spray_planner.progress import Progress
from spray_planner.timing.constraints import PathConstraints
from spray_planner.timing.deposition import FilmResponse
from spray_planner.timing.problem import PaintUse
from spray_planner.timing.solver.band import Band
from spray_planner.timing.solver.interior_point import solve
from spray_planner.timing.solver.program import Demand, TimingProgram
from spray_planner.timing.solver.rows import Rows
from spray_planner.timing.solver.variation import Variation
from spray_planner.timing.speed_band import SpeedBand
from spray_planner.timing.window import Window

# Both are shares of the objective. They settle what the film leaves open: a wait beside the part
# that gains almost nothing, and ripples in the speed that are too short to show.
_TIME_WEIGHT = 0.002
_ROUGHNESS_WEIGHT = 0.03
_STEADY_WEIGHT = 200  # times the second, on the strokes, where the shop asks for a band of speeds
_RIPPLE_S = 0.2  # in the tie-break, where a cap protects the film, ripples this brief go too
_WIDE_GAP = 0.015  # where steps are costly; the cv is then within a fifth of this of its least
_MOST_WINDOW_ROUNDS = 30


@dataclass(frozen=True, eq=False)
class Profile:
    """A timing: the slowness's coefficients, and the pieces on which the gun is open."""

    x: Array
    gun: Array
    meets: bool = True
    """Whether it meets the demands that it was solved for. It always holds the limits."""
    band: SpeedBand | None = None


def fastest_traversal(
    constraints: PathConstraints,
    progress: Progress,
    at_least: Array | None = None,
    more_rows: Rows | None = None,
) -> Array:
    """The coefficients of the quickest motion, with the slowness `at_least` at `constraints.w`."""
    rows = (
        constraints.rows
        if at_least is None
        else constraints.rows.plus(constraints.at_least(at_least))
    )
    rows = rows.plus(more_rows) if more_rows else rows
    program = TimingProgram(
        rows, Band.along_path(constraints.basis.size), constraints.basis.duration
    )
    return solve(
        program, constraints.start(0.0 if at_least is None else at_least), progress, 1e-4
    ).x


@dataclass(frozen=True, eq=False)
class Subproblems:
    response: FilmResponse
    constraints: PathConstraints
    fastest: Array
    gun: Array
    wanted: FilmSettings
    aim_um: float
    """The thickness from which variation is measured."""
    ripple_m: float
    """Ripples in the speed that are shorter than about this are smoothed away."""
    progress: Progress
    quickest: Array | None = None
    """The quickest motion that lays the film, where that is known."""
    paint: PaintUse = field(default_factory=PaintUse)
    band: SpeedBand | None = None
    in_band: Array | None = None
    """A motion that is well inside the band and all limits."""

    def profile(self, x: Array, meets: bool = True) -> Profile:
        return Profile(x, self.gun, meets, self.band)

    def film(self, x: Array) -> Array:
        return self.response.film(x, self.gun)

    @cached_property
    def mean_row(self) -> Array:
        return self.response.mean_row(self.gun)

    @cached_property
    def paint_row(self) -> Array:
        return np.asarray((self.gun * self.paint.flow_share) @ self.response.basis.piece_times)

    @cached_property
    def variation(self) -> Variation:
        scale = self.response.deposition.strength / self.aim_um
        times = (self.response.open_times(self.gun) * scale).tocsr()
        return Variation(
            self.response.coupling.gram, times, self.response.deposition.growth @ times
        )

    @cached_property
    def start(self) -> Array:
        """A little slower than the fastest motion, and then evenly slower to reach the aim."""
        if self.in_band is not None:
            return self.in_band
        x = 1.1 * self.fastest
        return x + max(self.aim_um - self.mean_row @ x, 0) / self.mean_row.sum()

    def least_time(self, window: Window | None) -> Profile:
        """The quickest motion that lays the target, and keeps within the window if one is given."""
        program = self._program(1.0, None, window)
        if window is None or not window.is_set:
            narrow = Band.along_path(self.response.basis.size)
            return self._solve(replace(program, band=narrow, roughness=None), self.start, None)
        window.take_in(self.film(self.start))
        return self._solve(replace(program, roughness=program.roughness / 4), self.start, window)

    def least_variation(
        self, max_time: float | None, window: Window | None, near: Profile | None = None
    ) -> Profile:
        """`near` is the answer to a like program, from which a large one starts."""
        program = replace(self._program(_TIME_WEIGHT, max_time, window), variation=self.variation)
        start, duration = self.start, self.response.basis.duration
        if max_time and self.quickest is not None and duration @ start > max_time:
            # From a start that is too slow, the way into a tight bound takes many short steps.
            quick = self.quickest
            share = (max_time - duration @ quick) / max(duration @ (start - quick), 1e-9)
            start = quick + min(max(0.7 * share, 0.02), 1) * (start - quick)
        if program.band:
            return self._solve(program, start, window, tolerance=1e-3)
        if near:
            return self._solve(program, self._near(near.x), window, tolerance=_WIDE_GAP, gap=0.2)
        return self._solve(program, start, window, tolerance=_WIDE_GAP)

    def fastest_near(self, best: Profile, std_share: float, window: Window) -> Profile:
        """The quickest motion whose deviation is within `std_share` of that of `best`."""
        duration = self.response.basis.duration
        cap = max(self.variation.at(best.x)[0], 1e-8) * (1 + 0.98 * std_share) ** 2
        speed = self.response.basis.nodes[-1] / (duration @ best.x)
        program = self._program(1.0, None, window)
        roughness = program.roughness * max(speed * _RIPPLE_S / self.ripple_m, 1) ** 2
        program = replace(program, roughness=roughness, variation=self.variation, variation_cap=cap)
        tolerance = 3e-4 if program.band else _WIDE_GAP
        quick = self._solve(program, self._near(best.x), window, tolerance=tolerance, gap=0.1)
        return quick if quick.meets and duration @ quick.x < duration @ best.x else best

    def _near(self, x: Array) -> Array:
        """A start close to an earlier answer, but off the limits that it touches."""
        return 0.9 * x + 0.1 * self.start

    def _program(
        self, time_weight: float, max_time: float | None, window: Window | None
    ) -> TimingProgram:
        basis, coupling, wanted = self.response.basis, self.response.coupling, self.wanted
        usual_s = basis.duration @ self.start
        at_most: list[Demand] = [(basis.duration / max_time, 1.0)] if max_time else []
        if self.paint.most_s:
            at_most.append((self.paint_row / self.paint.most_s, 1.0))
        if window and wanted.rule == "80/20" and wanted.nominal_um and not wanted.target_um:
            weight = self.response.deposition.weight * window.coatable
            mean = self.response.mean_row(self.gun, weight / weight.sum())
            at_most.append((-mean / wanted.nominal_um, -1 - window.margin))
        ripple = self.ripple_m * basis.nodes[-1] / usual_s
        rows, roughness = self.constraints.rows, basis.roughness
        if self.band:
            rows = rows.plus(self.band.rows(self.constraints, self.gun))
            roughness = roughness + _STEADY_WEIGHT * basis.roughness_on(self.gun)
        return TimingProgram(
            rows,
            coupling.window_band if window and window.is_set else coupling.band,
            basis.duration * (time_weight / usual_s),
            roughness * (_ROUGHNESS_WEIGHT * ripple**2),
            equal=(self.mean_row / wanted.target_um, 1.0) if wanted.target_um else None,
            at_most=tuple(at_most),
            inside=self.in_band,
        )

    def _solve(
        self, program: TimingProgram, start: Array, window: Window | None, **options: float
    ) -> Profile:
        """Solve, and solve again with more of the window's rows until the film obeys it all."""
        for _ in range(_MOST_WINDOW_ROUNDS):
            if window and (rows := window.rows(lambda at: self.response.film_rows(at, self.gun))):
                program = replace(program, window=(rows[0] / self.aim_um, rows[1] / self.aim_um))
            solution = solve(program, start, self.progress, **options)
            if not (window and window.is_set):
                return self.profile(solution.x, solution.feasible)
            # A miss within the margin is no miss; a greater one is followed to its true size.
            inside = solution.miss * self.aim_um <= window.least_margin_um
            miss_um = 0.0 if inside else (solution.miss + window.margin) * self.aim_um
            if not (solution.feasible and window.take_in(self.film(solution.x), miss_um)):
                return self.profile(solution.x, solution.feasible and inside)
            start, options["gap"] = self._near(solution.x), 0.1
        return self.profile(solution.x, False)
