"""Move the path and time it again, in turns, and keep the best plan that passes every check."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.deposition.specification import film_checks
from spray_planner.errors import InfeasibleError
from spray_planner.job.settings.disturbance import DisturbanceSettings
from spray_planner.job.settings.moving import MovingKeys
from spray_planner.limits import catalogue
from spray_planner.moving.film_cost import FilmGoal
from spray_planner.moving.local_cost import Budget
from spray_planner.moving.mover import MoveGoal, Mover
from spray_planner.moving.offsets import OffsetBounds
from spray_planner.moving.stations import Schedule
from spray_planner.planning.cache import StageCache
from spray_planner.planning.cell import Checker
from spray_planner.planning.motion.timing import TimedPath, Timer
from spray_planner.planning.results.outcome import Outcome, PathChange
from spray_planner.timing.geometry import GeometricPath
from spray_planner.timing.problem import TimingGoal

MOST_SLOWER = 1.08
"""The cycle of a moved plan, against the unmoved one."""
_ROUNDS = (5, 3)  # before the path is first timed again, and after
_BUDGET_SHARE = 0.995  # the mover's budgets are soft, so they lie a little inside the hard bounds
_PAINT_TOLERANCE = 1e-4  # the solver's
_FOR_TIME, _FOR_FILM = (0.05, 10.0), (1.0, 0.3)  # weights of the variation and of the log cycle
_EVEN_ENOUGH_CV = 0.0125  # no booth would show less
_NEARLY_EVEN_CV = 0.04  # shifting and leaning whole strokes cures so little
_PAINT_WEIGHT = 2.5  # on the planner's own strokes: 4% less paint is worth 5% more cv
_BRUSHES_PAINT_WEIGHT, _WON_POWER, _MOST_WON = 1.8, 12, 12.0
# Where timing alone cannot meet the job, the mover may spend this much more than the relaxed plan.
_RESCUE_TIME, _RESCUE_PAINT = 2.0, 1.25
_LAST_RESORT_SHARE = 0.4  # of the offsets, where all of them gave no better plan


@dataclass(frozen=True, eq=False)
class PathSearch:
    timer: Timer
    goal: TimingGoal
    taught: GeometricPath
    generated: bool
    checker: Checker
    trusted: MovingKeys
    disturbance: DisturbanceSettings

    def outcome(self, cache: StageCache, bounds: OffsetBounds) -> Outcome:
        """The best plan, with what the move changed. `cache` keeps the unmoved path's stages."""
        best, unmoved = self._best(cache, bounds)
        if best is unmoved and self._even_enough(best):
            return best.outcome(self.goal.max_time, self.timer.progress)
        before, after = self.taught.poses(best.motion.w), best.geometry.poses(best.motion.w)
        sweep = lengths(after[:, :3, 2] - before[:, :3, 2]).max()
        change = PathChange(
            before[:, :3, 3],
            unmoved.figures() if unmoved else None,
            unmoved.motion.film_um if unmoved else None,
            float(lengths(after[:, :3, 3] - before[:, :3, 3]).max()),
            float(np.degrees(2 * np.arcsin(sweep / 2))),
            self.generated,
        )
        baseline = None if unmoved is None or self.generated else unmoved.baseline()
        outcome = best.outcome(self.goal.max_time, self.timer.progress)
        return replace(outcome, moved=change, taught_baseline=baseline)

    def _best(self, cache: StageCache, bounds: OffsetBounds) -> tuple[TimedPath, TimedPath | None]:
        """The best plan, and the unmoved one if there is one. They may be the same."""
        refusal = None
        try:
            start = unmoved = self.timer.time(cache, self.taught, self.goal)
        except InfeasibleError as error:
            refusal, unmoved = error, None
            try:
                start = self.timer.time(cache, self.taught, self.goal.relaxed())
            except InfeasibleError:
                raise error from None
        best = unmoved
        if unmoved and self._even_enough(unmoved):
            return unmoved, unmoved
        for trial in self._trials(bounds, start, unmoved):
            if self._improves(trial, best, start, unmoved):
                best = trial
        if best is None:
            assert refusal
            raise refusal.reworded(
                f"{refusal.reason} Moving the path as far as the job allows did not cure this."
            )
        return best, unmoved

    @property
    def _saves_paint(self) -> bool:
        """Whether the strokes were given their brushes for that, so that it may cost some cv."""
        return self.generated and self.taught.curve.brushes is not None

    def _even_enough(self, unmoved: TimedPath) -> bool:
        """Whether to leave the planner's own strokes straight, where the job asks for no move."""
        unasked = self.generated and not (self.trusted.max_shift or self.trusted.max_tilt_deg)
        for_film = self.goal.objective != "min_time"
        return unasked and for_film and unmoved.figures().cv < _EVEN_ENOUGH_CV

    def _trials(
        self, bounds: OffsetBounds, start: TimedPath, unmoved: TimedPath | None
    ) -> Iterator[TimedPath]:
        timer, latest, improved = self.timer, start, False
        limits = catalogue.motion_limits(self.taught.mechanism, timer.settings)
        mover = Mover(
            timer.film_model,
            self.taught,
            bounds,
            limits,
            self.trusted,
            self._first_contact,
            self.generated or bool(self.goal.shop.min_burst_m),
        )
        for rounds in _ROUNDS:
            with timer.progress.stage("moving"):
                mover.improve(self._move_goal(latest, start, unmoved), rounds, timer.progress)
                geometry = mover.geometry()
            if geometry is None:
                break
            cache = StageCache()
            try:
                latest = self._within_budget(cache, geometry, unmoved)
            except InfeasibleError:
                try:
                    latest = timer.time(cache, geometry, self.goal.relaxed())
                except InfeasibleError:
                    break
            else:
                improved |= self._improves(latest, unmoved, start, unmoved)
                yield latest
        if not improved and (geometry := mover.geometry(_LAST_RESORT_SHARE)):
            with suppress(InfeasibleError):
                yield self._within_budget(StageCache(), geometry, unmoved)

    def _first_contact(self, q: Array) -> float | None:
        contact = self.checker.first_contact(q, self.timer.progress)
        return contact.index if contact else None

    def _within_budget(
        self, cache: StageCache, geometry: GeometricPath, unmoved: TimedPath | None
    ) -> TimedPath:
        """The moved path's timing, with no more paint than the unmoved one and little more time."""
        if unmoved is None:
            return self.timer.time(cache, geometry, self.goal)
        most_s, most_paint_s = (
            MOST_SLOWER * unmoved.time_s,
            unmoved.paint_s * (1 - _PAINT_TOLERANCE),
        )
        timed = self.timer.time(cache, geometry, self.goal, most_paint_s)
        if timed.time_s <= most_s:  # nearly always, and a bound on the time costs another solve
            return timed
        return self.timer.time(cache, geometry, replace(self.goal, max_time=most_s), most_paint_s)

    def _move_goal(
        self, latest: TimedPath, start: TimedPath, unmoved: TimedPath | None
    ) -> MoveGoal:
        goal, trajectory, surface = (
            self.goal,
            latest.motion.trajectory,
            self.timer.film_model.surface,
        )
        for_time = goal.objective == "min_time"
        time_s = (
            start.time_s * (1.0 if for_time else MOST_SLOWER) * (1 if unmoved else _RESCUE_TIME)
        )
        variation_weight, time_weight = _FOR_TIME if for_time else _FOR_FILM
        masks = latest.counted | start.counted, latest.coatable | start.coatable
        thinnest = goal.objective != "min_variation"
        return MoveGoal(
            Schedule(latest.u, trajectory.time_s, trajectory.gun, latest.tool.speed_m_s),
            FilmGoal.of(
                goal.film, thinnest, self.disturbance, surface, latest.motion.film_um, *masks
            ),
            Budget(
                min(time_s, _BUDGET_SHARE * (goal.max_time or np.inf)),
                start.paint_s * (_BUDGET_SHARE if unmoved else _RESCUE_PAINT),
                time_weight,
                self._paint_weight(latest, start),
            ),
            variation_weight,
            varies_speed=goal.objective != "constant_speed",
            strokes=self._stiffness(unmoved),
            band=latest.motion.profile.band,
        )

    def _paint_weight(self, latest: TimedPath, start: TimedPath) -> float:
        """With brushes, the more evenness that moving has won, the more it may spend on paint."""
        if not self._saves_paint:
            return _PAINT_WEIGHT * self.generated
        won = (start.figures().cv / latest.figures(start.counted).cv) ** _WON_POWER
        return _BRUSHES_PAINT_WEIGHT * float(np.clip(won, 1, _MOST_WON))

    def _stiffness(self, unmoved: TimedPath | None) -> Literal["pliant", "stiff", "rigid"]:
        """Strokes stay as a painter lays them, unless the shop allows any burst."""
        if not self.goal.shop.min_burst_m:
            return "pliant"
        return "rigid" if unmoved and unmoved.figures().cv < _NEARLY_EVEN_CV else "stiff"

    def _improves(
        self, trial: TimedPath, best: TimedPath | None, start: TimedPath, unmoved: TimedPath | None
    ) -> bool:
        """Better with no more paint, and not by leaving out area that the taught path coats."""
        places, surface = (
            self.goal.film.model_copy(update={"target_um": None}),
            trial.film_model.surface,
        )
        checks = film_checks(places, trial.motion.film_um, surface, start.counted, start.coatable)
        if not all(check.met for check in checks):
            return False
        if unmoved and trial.paint_s > unmoved.paint_s * (1 + _PAINT_TOLERANCE):
            return False
        if self.goal.objective == "min_time":
            return best is None or trial.time_s < best.time_s
        if self._saves_paint:
            return best is None or self._saving(trial, best, start) > 0
        if unmoved and trial.figures(unmoved.counted).cv >= unmoved.figures().cv:
            return False
        return best is None or trial.figures().cv < best.figures().cv

    def _saving(self, trial: TimedPath, best: TimedPath, start: TimedPath) -> float:
        """By the measure that the mover lowers, on from `best`."""
        evener = 2 * np.log(best.figures(start.counted).cv / trial.figures(start.counted).cv)
        return float(
            evener + self._paint_weight(best, start) * np.log(best.paint_s / trial.paint_s)
        )
