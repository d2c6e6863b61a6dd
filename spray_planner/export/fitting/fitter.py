"""Choose a program's targets: as few as a tolerance allows, and more where the arm needs them."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.errors import InfeasibleError
from spray_planner.export.fitting.chords import chord_ends
from spray_planner.export.fitting.clearance import Followed, followed
from spray_planner.export.fitting.joint_links import (
    joint_move_s,
    joint_span,
    joint_stops,
    joint_transitions,
)
from spray_planner.export.fitting.moves import MoveFit
from spray_planner.export.fitting.timeline import Timeline
from spray_planner.export.listing import Language
from spray_planner.export.source import Source
from spray_planner.programs.controller.mapping import RobotController

LEAST_SPEED_M_S = 2e-4
TOLERANCE_M = 0.006
"""Where the gun is open, at first."""
_LINK_SLACK_S = 0.15  # from a switch, after which a link's tolerance has doubled
_BLAMED = 0.75  # of the film's error: the moves that have this much of it are fitted closer
_CLOSER = 0.5
_LOOSEST_M, _TIGHTEST_M = 0.03, 1e-4
_LEAD_SLACK = 1.4
_FASTER = 1.2  # than the plan's top speed on a move


class Fitter:
    """Each tick has a tolerance, which falls where the arm or the film needs that."""

    def __init__(
        self,
        source: Source,
        timeline: Timeline,
        language: Language,
        controller: RobotController | None,
    ) -> None:
        self._source, self._timeline = source, timeline
        self._language, self._controller = language, controller
        job = source.job
        self._acceleration = min(job.limits.max_acceleration, language.top_acceleration_m_s2)
        self._bounds = np.unique(
            [0, *timeline.switches, *timeline.brush_changes, *timeline.rests, len(timeline.q) - 1]
        )
        self._allowed_m = np.full(len(timeline.time_s), TOLERANCE_M)
        self._slack = self._link_slack()
        self._by_joints = np.union1d(timeline.flips, joint_transitions(timeline))
        self._routes: dict[tuple[int, ...], list[int]] = {}

    def fit(self, pace: Callable[[MoveFit, Array], MoveFit]) -> MoveFit:
        """Moves that the arm can run. `pace` gives them speeds, from the top speed of each."""
        while True:
            allowed_m = np.minimum(self._allowed_m * self._slack, _LOOSEST_M)
            fit = self._moves(allowed_m)
            run = followed(fit, self._source, self._timeline, self._controller)
            if not run.faults:  # checked again, as a blend may depend on the speed
                fit = pace(fit, self._ceilings(fit, run))
                run = followed(fit, self._source, self._timeline, self._controller)
            if not run.faults:
                return fit
            self._tighten(fit, run, allowed_m)

    def refine(self, fit: MoveFit) -> None:
        """Fit closer where the film differs most."""
        blame = fit.blame
        assert blame is not None
        order = np.argsort(-blame)
        worst = order[: np.searchsorted(np.cumsum(blame[order]), _BLAMED * blame.sum()) + 1]
        # A link next to a stroke sets the speed at which that begins or ends.
        chosen = np.isin(np.arange(len(blame)), worst)
        chosen |= ~fit.gun_open & (np.r_[chosen[1:], False] | np.r_[False, chosen[:-1]])
        ticks = np.r_[np.repeat(chosen, np.diff(fit.ticks)), False]
        self._allowed_m[ticks] = np.maximum(_CLOSER * self._allowed_m[ticks], _TIGHTEST_M)

    def _link_slack(self) -> Array:
        timeline = self._timeline
        times = np.r_[-1e9, timeline.time_s[timeline.switches], 1e9]
        later = np.searchsorted(times, timeline.time_s)
        away_s = np.minimum(times[later] - timeline.time_s, timeline.time_s - times[later - 1])
        return 1 + (away_s / _LINK_SLACK_S) ** 3 * ~timeline.is_open(np.arange(len(away_s)))

    def _tighten(self, fit: MoveFit, run: Followed, allowed_m: Array) -> None:
        for move, fault in run.faults.items():
            first, end = fit.ticks[move : move + 2]
            near = slice(fit.ticks[max(move - 1, 0)], fit.ticks[move + 1 : move + 3][-1] + 1)
            if allowed_m[first : end + 1].max() > _TIGHTEST_M:
                self._allowed_m[near] = (allowed_m / self._slack)[near] / 3
            elif self._controller and not fit.gun_open[move] and first not in self._by_joints:
                self._by_joints = np.union1d(self._by_joints, [first, end - 1])
            else:
                text, where = self._timeline.place(first)
                raise InfeasibleError(
                    f"the plan cannot be run as straight moves {text}: {fault}.",
                    code="export.moves",
                    where=where,
                )

    def _moves(self, allowed_m: Array) -> MoveFit:
        timeline, gun, cell = self._timeline, self._source.job.gun, self._source.cell
        ticks, jointwise = [0], list[int]()
        for first, end in pairwise(self._bounds):
            lead_s = gun.close_delay if timeline.is_open(first) else gun.open_delay
            if len(passed := self._by_joints[(first <= self._by_joints) & (self._by_joints < end)]):
                assert cell
                start, stop = span = joint_span(timeline, first, end, passed, self._acceleration)
                if tuple(span) not in self._routes:
                    self._routes[start, stop] = joint_stops(timeline, cell, start, stop)
                ticks += chord_ends(timeline, first, start, allowed_m, 0.0)
                jointwise += range(len(ticks) - 1, len(ticks) - 1 + len(self._routes[start, stop]))
                ticks += self._routes[start, stop]
            leads = self._language.leads_the_gun
            ticks += chord_ends(timeline, ticks[-1], end, allowed_m, _LEAD_SLACK * lead_s * leads)
        at, joint_s = np.array(ticks), np.full(len(ticks) - 1, np.nan)
        if cell and jointwise:
            joint_s[jointwise] = joint_move_s(cell, np.diff(timeline.q[at], axis=0)[jointwise])
        planned_s = np.diff(timeline.time_s[at])
        speed = lengths(np.diff(timeline.values[at, :3], axis=0)) / planned_s
        return MoveFit(
            self._language,
            self._acceleration,
            at,
            timeline.poses[at],
            timeline.q[at],
            planned_s,
            np.clip(speed, LEAST_SPEED_M_S, self._language.top_speed_m_s),
            joint_s,
            self._widest_blends(at, allowed_m, ~np.isnan(joint_s)),
            np.interp(np.round(timeline.edges_s, 6), timeline.time_s[at], np.arange(len(at))),
            timeline.is_open(at[:-1]),
            None if timeline.brush is None else timeline.brush[at],
            np.zeros(len(at)),
        )

    def _widest_blends(self, at: Array, allowed_m: Array, is_joint: Array) -> Array:
        """A blend misses its corner by a quarter of its size, times the change of direction."""
        timeline = self._timeline
        steps = np.diff(timeline.values[at], axis=0)
        length_m = np.maximum(lengths(steps[:, :3]), 1e-9)
        bend = lengths(np.diff(steps / length_m[:, None], axis=0)) + 1e-9
        blend_m = np.r_[0.0, 4 * allowed_m[at[1:-1]] / bend * ~(is_joint[1:] | is_joint[:-1]), 0.0]
        if (switch_m := self._language.switch_blend_m) is not None:
            switches = np.searchsorted(at, np.r_[timeline.switches, timeline.brush_changes])
            blend_m[switches] = np.minimum(blend_m[switches], switch_m)
        blend_m[np.searchsorted(at, timeline.rests)] = 0.0
        return blend_m

    def _ceilings(self, fit: MoveFit, run: Followed) -> Array:
        planned_m_s = np.maximum.reduceat(self._timeline.speed_m_s, fit.ticks[:-1])
        most_m_s = min(self._source.job.limits.max_speed, self._language.top_speed_m_s)
        ceiling = np.minimum(np.minimum(_FASTER * planned_m_s, run.top_speed_m_s), most_m_s)
        return np.maximum(ceiling, LEAST_SPEED_M_S)
