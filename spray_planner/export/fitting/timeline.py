"""The plan at close times, which are the places that a program's targets are chosen from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spray_planner.arrays import (
    Array,
    arc_lengths,
    describe_point,
    lengths,
    quaternions_of,
    subdivided,
)
from spray_planner.diagnostics import Location
from spray_planner.errors import InfeasibleError
from spray_planner.export.listing import Language
from spray_planner.export.source import Source
from spray_planner.programs.controller.mapping import RobotController
from spray_planner.trajectory.spline import Trajectory

SHORTEST_MOVE_S = 0.025
_TICK_S = 0.005
_MOST_TICKS = 40  # between two of the plan's points
_EXTERNAL_LEVER_M = 0.5
_INSIDE_LIMITS = 0.002  # rad or m: a straight move between targets at a limit would pass it
_SINGULAR = 1e-9


@dataclass(frozen=True, eq=False)
class Timeline:
    """K ticks."""

    time_s: Array
    poses: Array
    q: Array
    values: Array
    """What a straight move changes evenly, each as the metres by which it shifts the spray."""
    edges_s: Array
    """When paint starts and stops, in turn."""
    switches: Array
    """The ticks of the targets at which the program switches the gun for those."""
    flips: Array
    """The ticks after which the arm is in another posture."""
    brush: Array | None
    """For each tick, the brush that the program has set, where the plan has brushes."""
    coat: Array
    wait_s: Array
    """For each tick, how long the plan waits there."""
    rests: Array
    """The ticks at which the program stops: to wait, and between two coats."""

    @property
    def brush_changes(self) -> Array:
        """The ticks of the targets at which the program sets another brush."""
        return np.flatnonzero(np.diff([] if self.brush is None else self.brush)) + 1

    @cached_property
    def usual_m_s(self) -> float:
        """The mean speed with the gun open."""
        open_s = np.diff(self.time_s) * self.is_open(np.arange(len(self.time_s) - 1))
        return float(self.speed_m_s @ open_s / max(open_s.sum(), 1e-9))

    @cached_property
    def along_m(self) -> Array:
        return arc_lengths(self.values[:, :3])

    @property
    def speed_m_s(self) -> Array:
        """From each tick to the next."""
        return np.diff(self.along_m) / np.diff(self.time_s)

    def is_open(self, tick: Array | int) -> Array:
        """Whether the program has the gun open from a tick to the next."""
        return np.searchsorted(self.switches, tick, "right") % 2 == 1

    def place(self, tick: int) -> tuple[str, Location]:
        xyz, time_s = self.poses[tick, :3, 3], self.time_s[tick] + self.wait_s[:tick].sum()
        text = f"{time_s:.2f} s into the plan, with the nozzle at {describe_point(xyz)}"
        return text, Location.at(xyz, time_s=time_s)


def timeline_of(source: Source, language: Language, controller: RobotController | None) -> Timeline:
    """Refuses a plan whose arm changes posture with the gun open."""
    motion = source.motion
    parts = np.clip(np.ceil(np.diff(motion.time_s) / _TICK_S), 1, _MOST_TICKS).astype(int)
    edges_s = motion.time_s[np.flatnonzero(np.diff(np.r_[0, motion.gun[:-1], 0]))]
    switch_s = np.round(_switch_times(source, language, edges_s), 6)
    set_s, brush = _brush_times(source, language)
    time_s = np.unique(np.r_[np.round(subdivided(motion.time_s, parts), 6), switch_s, set_s])
    poses, q = source.at(time_s)
    axes, flips = np.empty((len(q), 0)), np.empty(0, int)
    if controller:
        arm = controller.arm
        q = np.clip(q, arm.lower + _INSIDE_LIMITS, arm.upper - _INSIDE_LIMITS)
        poses, axes = arm.nozzle_poses(q), _EXTERNAL_LEVER_M * q[:, controller.external]
        flips = posture_changes(controller, q)
    turns = 2 * source.film_model.gun.standoff_m * quaternions_of(poses)
    values, switches = np.hstack([poses[:, :3, 3], turns, axes]), np.searchsorted(time_s, switch_s)
    brush = None if brush is None else brush[np.searchsorted(set_s, time_s, "right")]
    row = np.searchsorted(np.round(motion.time_s, 6), time_s, "right") - 1
    coat = np.ones(len(row), int) if motion.coat is None else motion.coat[row]
    at_s, waits_s = source.waits
    wait_s = np.bincount(np.searchsorted(time_s, at_s - 1e-6), waits_s, len(time_s))
    rests = np.union1d(np.flatnonzero(wait_s), np.flatnonzero(np.diff(coat)) + 1)
    if isinstance(motion, Trajectory) and motion.coat is not None:
        rests = np.union1d(rests, np.searchsorted(time_s, motion.time_s[motion.at_rest] - 1e-6))
    process = brush, coat, wait_s, rests
    timeline = Timeline(time_s, poses, q, values, edges_s, switches, flips, *process)
    if len(spraying := flips[timeline.is_open(flips)]):
        text, where = timeline.place(spraying[0])
        more = f", and {len(spraying) - 1} times more" * (len(spraying) > 1)
        raise InfeasibleError(
            f"the arm changes its posture while it sprays, {text}{more}. It passes a singularity "
            "there, which no controller does in a straight move. Move or turn the part, set the "
            "gun at an angle to the flange, or shut the gun there.",
            code="export.posture",
            where=where,
        )
    return timeline


def posture_changes(controller: RobotController, q: Array) -> Array:
    """The rows of K×n close positions after which the Jacobian's determinant changes its sign."""
    determinant = np.linalg.det(controller.arm.chain.jacobians(q)[:, controller.own])
    regular = np.flatnonzero(np.abs(determinant) > _SINGULAR)
    return regular[np.flatnonzero(np.diff(np.sign(determinant[regular])))]


def _brush_times(source: Source, language: Language) -> tuple[Array, Array | None]:
    """When another brush is set; and the first brush, and then each of those."""
    motion = source.motion
    if motion.brush is None:
        return np.empty(0), None
    rows = np.flatnonzero(np.diff(motion.brush[:-1])) + 1
    # It needs a target of its own where the gun's has no room for it, or is placed early.
    apart = language.most_triggers == 1 or language.switch_blend_m is not None
    set_s = motion.time_s[rows] + SHORTEST_MOVE_S * apart * ~motion.gun[rows]
    return np.maximum.accumulate(np.round(set_s, 6)), motion.brush[np.r_[0, rows]]


def _switch_times(source: Source, language: Language, edges_s: Array) -> Array:
    motion, gun = source.motion, source.job.gun
    if language.switch_blend_m is None:
        return edges_s
    inner = (motion.time_s[0] < edges_s) & (edges_s < motion.time_s[-1])
    xyz = source.at(motion.time_s)[0][:, :3, 3]
    along_m = np.r_[0.0, np.cumsum(lengths(np.diff(xyz, axis=0)) + 1e-12)]
    command_s = edges_s - np.resize([gun.open_delay, gun.close_delay], len(edges_s))
    ahead_m = np.interp(command_s, motion.time_s, along_m) + language.switch_blend_m
    target_s = np.where(inner, np.interp(ahead_m, along_m, motion.time_s), edges_s)
    return np.maximum.accumulate(target_s)
