"""Few straight, blended moves that keep the nozzle where the plan has it, when it has it there."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from spray_planner.arrays import Array, lengths, midpoints, quaternions_of, subdivided
from spray_planner.export.listing import Language
from spray_planner.export.source import Source
from spray_planner.programs.blending import blended
from spray_planner.programs.polyline import Polyline

SHORTEST_MOVE_S = 0.025
_TICK_S = 0.005
_MOST_TICKS = 40  # between two of the plan's points
_SHUT_SLACK = 2.0  # times the tolerance
_EXTERNAL_LEVER_M = 0.5
_BLEND_SHARE = 0.4  # of the shorter move: blends that meet make some controllers skip it
_LEAST_BLEND_M = 2e-4
_LEAST_SPEED_M_S = 2e-4


@dataclass(frozen=True, eq=False)
class MoveFit:
    line: Polyline
    time_s: Array
    """When the plan is at each corner."""
    q: Array


class Fitter:
    def __init__(self, source: Source, language: Language, external: Array) -> None:
        """`external` lists the joints that the controller runs straight from target to target."""
        self._language, self._limits = language, source.job.limits
        planned_s = source.motion.time_s
        parts = np.clip(np.ceil(np.diff(planned_s) / _TICK_S), 1, _MOST_TICKS).astype(int)
        self._edges_s = _switch_times(source, language)
        ticks_s = subdivided(planned_s, parts)
        self._time_s = np.unique(np.round(np.r_[ticks_s, self._edges_s], 6))
        self._edges = np.searchsorted(self._time_s, np.round(self._edges_s, 6))
        self._poses, self._q = source.at(self._time_s)
        turns = 2 * source.film_model.gun.standoff_m * quaternions_of(self._poses)
        axes = _EXTERNAL_LEVER_M * self._q[:, external]
        self._values = np.hstack([self._poses[:, :3, 3], turns, axes])
        self._speed_m_s = lengths(np.diff(self._values[:, :3], axis=0)) / np.diff(self._time_s)

    def fit(self, tolerance_m: float, speed_factor: float = 1.0) -> MoveFit:
        """`speed_factor` times as fast as the plan, wherever the limits allow."""
        corners = [0]
        for first, end in pairwise(np.unique([0, *self._edges, len(self._time_s) - 1])):
            spraying = np.searchsorted(self._edges, first, "right") % 2
            allowed_m = tolerance_m * (1 if spraying else _SHUT_SLACK)
            while corners[-1] < end:
                corners.append(self._farthest(corners[-1], end, allowed_m))
        at = np.array(corners)
        unset = np.full(len(at) - 1, np.nan)
        edges = np.searchsorted(at, self._edges)
        turn_rad_s = np.full(len(unset), self._language.turn_rad_s)
        blend_m = self._blends(at, edges, tolerance_m)
        line = Polyline(
            self._poses[at], unset, turn_rad_s, unset, blend_m, 0 * blend_m, edges.astype(float)
        )
        return MoveFit(self._paced(line, at, speed_factor), self._time_s[at], self._q[at])

    def _farthest(self, first: int, end: int, allowed_m: float) -> int:
        time_s, values = self._time_s, self._values

        def keeps(last: int) -> bool:
            share = (time_s[first:last] - time_s[first]) / (time_s[last] - time_s[first])
            straight = values[first] + np.outer(share, values[last] - values[first])
            return bool(lengths(values[first:last] - straight).max() <= allowed_m)

        good = min(int(np.searchsorted(time_s, time_s[first] + SHORTEST_MOVE_S)), end)
        bad = good
        while keeps(bad := min(2 * bad - first, end)):
            if (good := bad) == end:
                return end
        while bad - good > 1:
            middle = (good + bad) // 2
            good, bad = (middle, bad) if keeps(middle) else (good, middle)
        if time_s[end] - time_s[good] < SHORTEST_MOVE_S:  # it would leave a stub
            middle_s = (time_s[first] + time_s[end]) / 2
            short = middle_s - time_s[first] < SHORTEST_MOVE_S
            return end if short else int(np.searchsorted(time_s, middle_s))
        return good

    def _blends(self, at: Array, edges: Array, tolerance_m: float) -> Array:
        """A blend misses its corner by a quarter of its size, times the change of direction."""
        steps = np.diff(self._values[at], axis=0)
        length_m = np.maximum(lengths(steps[:, :3]), 1e-9)
        bend = lengths(np.diff(steps / length_m[:, None], axis=0)) + 1e-9
        widest_m = _BLEND_SHARE * np.minimum(length_m[1:], length_m[:-1])
        blend_m = np.r_[0.0, np.clip(4 * tolerance_m / bend, _LEAST_BLEND_M, widest_m), 0.0]
        if self._language.switch_blend_m is not None:
            blend_m[edges] = np.minimum(blend_m[edges], self._language.switch_blend_m)
        return blend_m

    def _paced(self, line: Polyline, at: Array, speed_factor: float) -> Polyline:
        """Each move's speed makes up for the time lost to ramps, but stays under the plan's own
        top speed on that move, for which the joints were checked."""
        wanted_s = np.diff(self._time_s[at]) / speed_factor
        top_m_s = np.maximum.reduceat(self._speed_m_s, at[:-1])
        top_m_s = np.clip(top_m_s, _LEAST_SPEED_M_S, self._language.top_speed_m_s)
        speed = lengths(np.diff(line.poses[:, :3, 3], axis=0)) / wanted_s
        for _ in range(5):
            speed = np.clip(speed, _LEAST_SPEED_M_S, top_m_s)
            paced = replace(line, speed_m_s=speed)
            made = map(self._language.blend_of, line.blend_m, np.r_[0.0, speed])
            motion = blended(
                replace(paced, blend_m=np.fromiter(made, float)), self._limits.max_acceleration
            )
            taken_s = np.bincount(midpoints(motion.place).astype(int), np.diff(motion.time_s))
            speed = speed * np.clip(taken_s / wanted_s, 0.8, 1.25)
        return paced


def _switch_times(source: Source, language: Language) -> Array:
    """When the plan is at the targets that open and shut the gun, in turn."""
    motion, gun = source.motion, source.job.gun
    edges_s = motion.time_s[np.flatnonzero(np.diff(np.r_[0, motion.gun[:-1], 0]))]
    if language.switch_blend_m is None:
        return edges_s
    inner = (motion.time_s[0] < edges_s) & (edges_s < motion.time_s[-1])
    xyz = source.at(motion.time_s)[0][:, :3, 3]
    along_m = np.r_[0.0, np.cumsum(lengths(np.diff(xyz, axis=0)) + 1e-12)]
    command_s = edges_s - np.resize([gun.open_delay, gun.close_delay], len(edges_s))
    ahead_m = np.interp(command_s, motion.time_s, along_m) + language.switch_blend_m
    target_s = np.where(inner, np.interp(ahead_m, along_m, motion.time_s), edges_s)
    return np.maximum.accumulate(target_s)
