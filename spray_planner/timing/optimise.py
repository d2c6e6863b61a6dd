"""The timing that a job's objective asks for, or the reason why there is none."""

from dataclasses import replace

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.specification import film_checks, film_window, nominal_reached
from spray_planner.errors import InfeasibleError
from spray_planner.progress import Progress
from spray_planner.timing import refusal
from spray_planner.timing.problem import TimingProblem
from spray_planner.timing.shop import require_as_taught, within_band
from spray_planner.timing.speed_band import best_band
from spray_planner.timing.subproblems import Profile, Subproblems, fastest_traversal
from spray_planner.timing.trigger import TriggerSearch
from spray_planner.timing.window import Window

_TRIGGER_ROUNDS = 3
_SPEED_ROUNDS = 30
_COATS = 8  # tried each way where the mean is free
_MOST_THICKER = 2.0
_NEARLY_EQUAL = 1.02  # of the least cv
# Shares of the window. Decimation moves the film a little, and rounds times to milliseconds.
_MARGIN, _DECIMATED_MARGIN = 0.001, 0.015
_DECIMATED_SPARE_S = 0.001


class Optimiser:
    def __init__(self, problem: TimingProblem, progress: Progress) -> None:
        goal, response, fastest, gun = problem.goal, problem.response, problem.fastest, problem.gun
        self.goal, self.deposition, self.basis = goal, response.deposition, response.basis
        decimated = goal.max_points is not None
        self.max_time = (
            goal.max_time and goal.max_time * (1 - 1e-5) - decimated * _DECIMATED_SPARE_S
        )
        self._window_source = (
            goal.film,
            self.deposition,
            _DECIMATED_MARGIN if decimated else _MARGIN,
        )
        self.window = Window(*self._window_source)
        self.trigger = None
        if goal.trigger == "auto":
            self.trigger = TriggerSearch.of(problem)
        if gun is None:
            gun = self._first_gun(problem) if self.trigger else self.deposition.allowed
        if self.trigger is None:
            require_as_taught(problem, gun)
        thinnest_um = float(response.mean_row(gun) @ fastest)
        aim_um = goal.film.target_um or max(goal.film.reference_um or 0, thinnest_um)
        if thinnest_um > aim_um * (1 - 1e-3) and goal.film.target_um:
            raise refusal.too_much_paint(goal, thinnest_um, problem.constraints.tightest(fastest))
        self.subproblems = Subproblems(
            response,
            problem.constraints,
            fastest,
            gun,
            goal.film,
            aim_um,
            problem.step_m * (5 if decimated else 1),
            progress,
            paint=problem.paint,
        )
        if goal.shop.speed_ratio:
            self._place_band(goal.shop.speed_ratio)

    def _place_band(self, ratio: float) -> None:
        subproblems, deposition = self.subproblems, self.deposition
        motion = subproblems.constraints, subproblems.fastest, subproblems.gun
        band, times_s = best_band(deposition, *motion, subproblems.aim_um, ratio)
        if not self.goal.film.target_um and self.window.low_um.any():
            # The floor sets the coat, which is then thicker than the aim.
            short = self._shortfall(deposition.film(deposition.spread(times_s), subproblems.gun))
            band = band.scaled(1 / float(np.clip(short, 1, _MOST_THICKER)))
        self.subproblems = within_band(subproblems, band, self.trigger, self.goal)
        if self.trigger:
            least_s = self.basis.piece_times @ self.subproblems.fastest
            self.trigger = replace(self.trigger, fastest_s=least_s)

    def _first_gun(self, problem: TimingProblem) -> Array:
        """Open on the part, but for where even the fastest motion would lay too much."""
        assert self.trigger
        gun, fastest, film = self.trigger.shut_off_part(), problem.fastest, self.goal.film
        if not gun.any():
            raise refusal.no_burst(self.goal)
        thinnest_um = float(problem.response.mean_row(gun) @ fastest)
        if self.deposition.surface.clear.any():
            slower = max((film.reference_um or 0) / thinnest_um, 1)
            times_s = slower * self.trigger.fastest_s
            gun = self.trigger.shut_near_clear(gun, times_s, self.window.high_um)
            if not gun.any():
                raise InfeasibleError(
                    "all of the path sprays a region that must stay clear.", code="region.clear"
                )
        if film.target_um and thinnest_um > film.target_um * (1 - 1e-3):
            for sparing in self.trigger.thinner_coats(gun):
                if problem.response.mean_row(sparing) @ fastest < film.target_um * (1 - 1e-2):
                    return sparing
        return gun

    def run(self) -> Profile:
        objectives = {
            "min_variation": self._most_even,
            "min_time": self._quickest,
            "constant_speed": self._steady,
        }
        profile = objectives[self.goal.objective]()
        self._require_time(profile)
        return profile

    def _most_even(self) -> Profile:
        subproblems = self.subproblems
        if not self.goal.film.target_um and self.window.low_um.any():
            subproblems = self._evenest_coat() or subproblems
        return self._most_even_with(subproblems)

    def _evenest_coat(self) -> Subproblems | None:
        """With the mean free: the thinnest coat whose cv is nearly the least.

        A thicker coat leaves the arm more time, and asks less of the window.
        """

        def coat(mean_um: float, window: Window | None) -> tuple[Subproblems, float, Array]:
            wanted = self.goal.film.model_copy(update={"target_um": mean_um})
            subproblems = replace(self.subproblems, wanted=wanted, aim_um=mean_um)
            if subproblems.mean_row @ subproblems.fastest > mean_um * (1 - 1e-3):
                return subproblems, np.inf, film_um
            profile = subproblems.least_variation(self.max_time, window)
            cv = np.sqrt(max(subproblems.variation.at(profile.x)[0], 1e-6))
            return subproblems, cv if profile.meets else np.inf, subproblems.film(profile.x)

        film_um = self.subproblems.film(self.subproblems.start)
        mean_um, best, least_cv = 1.05 * self.subproblems.aim_um, None, np.inf
        for _ in range(_COATS):
            subproblems, cv, film = coat(mean_um, None)
            short = self._shortfall(film)
            if cv * _NEARLY_EQUAL >= least_cv or (film * max(short, 1) > self.window.high_um).any():
                break
            if short <= 1:
                best, least_cv, film_um = subproblems, cv, film
            mean_um *= 1.005 * short if short > 1 else 1.15
        for _ in range(_COATS if best else 0):
            assert best
            mean_um, window = 0.95 * best.aim_um, Window(*self._window_source)
            window.apply_rule(film_um)
            window.take_in(film_um * mean_um / self.deposition.mean_um(film_um))
            subproblems, cv, film = coat(mean_um, window)
            if cv > _NEARLY_EQUAL * least_cv or self._shortfall(film) > 1 + 2 * window.margin:
                break
            best = subproblems
        return best

    def _most_even_with(self, subproblems: Subproblems) -> Profile:
        window = self.window
        quickest = None
        if self.max_time:
            quickest = subproblems.least_time(None)
            if self.basis.duration @ quickest.x > self.max_time and window.is_set:
                quickest = self._quickest()
            self._require_time(quickest)
            subproblems = replace(subproblems, quickest=quickest.x)
        shut, best = self._triggered(subproblems, self.max_time)
        if window.is_set:
            film = shut.film(best.x)
            window.apply_rule(film)
            window.take_in(film)
            best = shut.least_variation(self.max_time, window)
            if not best.meets and shut is not subproblems:
                shut, best = subproblems, subproblems.least_variation(self.max_time, window)
        if not best.meets:
            # Either the time is too short, or the window too narrow: this tells which.
            quickest = self._quickest()
            self._require_time(quickest)
            shut = replace(subproblems, gun=quickest.gun)
            best = shut.least_variation(self.max_time, window)
            if not best.meets:
                return quickest
        if self.goal.std_tolerance < 1e-3:
            return best
        return shut.fastest_near(best, self.goal.std_tolerance, window)

    def _triggered(
        self, subproblems: Subproblems, max_time: float | None
    ) -> tuple[Subproblems, Profile]:
        """The most even film, window aside, with the gun shut wherever that helps."""
        best = subproblems.least_variation(max_time, None)
        for _ in range(_TRIGGER_ROUNDS):
            if self.trigger is None or not best.meets:
                break
            gun = self.trigger.shut_where_thick(subproblems.gun, self.basis.piece_times @ best.x)
            if np.array_equal(gun, subproblems.gun):
                break
            other = replace(subproblems, gun=gun)
            trial = other.least_variation(max_time, None, best)
            gain = 1 - other.variation.at(trial.x)[0] / subproblems.variation.at(best.x)[0]
            if not (trial.meets and gain > 0):
                break
            subproblems, best = other, trial
            if gain < 0.04:
                break
        return subproblems, best

    def _quickest(self) -> Profile:
        subproblems, window = self.subproblems, self.window
        if self.goal.film.reference_um is None and not window.is_set:
            return subproblems.profile(subproblems.fastest)
        profile = self._quickest_with(subproblems)
        if not profile.meets and self.trigger and window.is_set:
            shut, _ = self._triggered(subproblems, None)
            if shut is not subproblems:
                other = self._quickest_with(shut)
                if window.miss_um(shut.film(other.x)) < window.miss_um(subproblems.film(profile.x)):
                    subproblems, profile = shut, other
        if not profile.meets:
            raise self._outside_window(subproblems, profile.x)
        return profile

    def _quickest_with(self, subproblems: Subproblems) -> Profile:
        self.window.apply_rule(None)
        profile = subproblems.least_time(self.window)
        if self.goal.film.rule:
            # What is thinnest when only the floor is demanded costs most to bring to nominal.
            self.window.apply_rule(subproblems.film(profile.x))
            profile = subproblems.least_time(self.window)
        return profile

    def _steady(self) -> Profile:
        """The fastest motion under the one speed cap that lays the film asked for."""
        subproblems, constraints = self.subproblems, self.subproblems.constraints
        slowness = subproblems.aim_um / self.deposition.mean_um(self.deposition.steady_film)
        thin, thick, last = 0.0, np.inf, None
        for _ in range(_SPEED_ROUNDS):
            x = fastest_traversal(constraints, subproblems.progress, slowness * constraints.pace)
            short = np.log(self._shortfall(subproblems.film(x)))
            uncapped = self.basis.duration @ x < 1.0005 * self.basis.duration @ subproblems.fastest
            if abs(short) < 3e-4 or (short < 0 and uncapped):
                break
            thin, thick = (slowness, thick) if short > 0 else (thin, slowness)
            slope = 1.0 if last is None else (last[1] - short) / np.log(slowness / last[0])
            last, slowness = (slowness, short), slowness * np.exp(short / np.clip(slope, 0.1, 1))
            if not thin < slowness < thick:
                slowness = (thin + thick) / 2
        surface, counted, coatable = (
            self.deposition.surface,
            self.deposition.counted,
            self.window.coatable,
        )
        checks = film_checks(self.goal.film, subproblems.film(x), surface, counted, coatable)
        if not all(check.met for check in checks):
            raise self._outside_window(subproblems, x)
        return subproblems.profile(x)

    def _shortfall(self, film_um: Array) -> float:
        """The factor by which this film is too thin."""
        wanted, coatable = self.goal.film, self.window.coatable
        if wanted.target_um:
            return wanted.target_um / self.deposition.mean_um(film_um)
        low_um = film_window(wanted, self.deposition.surface)[0]
        factor = (low_um[coatable] / np.maximum(film_um[coatable], 1e-9)).max()
        if wanted.rule and wanted.nominal_um:
            area = self.deposition.surface.area_m2[coatable]
            reached = nominal_reached(
                wanted.rule, self.deposition.normalised(film_um)[coatable], area
            )
            factor = max(factor, wanted.nominal_um / reached)
        return float(factor * (1 + self.window.margin))

    def _require_time(self, profile: Profile) -> None:
        least_s = float(self.basis.duration @ profile.x)
        if self.max_time and least_s > self.max_time * (1 + 5e-6):
            traverse_s = self.basis.duration @ self.subproblems.fastest
            reason = f"the limits need {traverse_s:.2f} s for the path"
            if least_s > 1.001 * traverse_s:
                reason += ", and the gun needs longer to lay the film"
            raise refusal.too_little_time(self.goal, least_s, reason)

    def _outside_window(self, subproblems: Subproblems, x: Array) -> InfeasibleError:
        fastest_um = subproblems.film(subproblems.fastest)
        return refusal.outside_window(
            self.goal, self.deposition, self.window, subproblems.film(x), fastest_um
        )
