"""Join generated strokes for an arm: a run-up for each, its roll, and the links between them."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.coverage.arm import ArmReach
from spray_planner.coverage.cover import Cover
from spray_planner.coverage.strokes import Stroke, run_ups, stroke_waypoints
from spray_planner.diagnostics import Location
from spray_planner.errors import InfeasibleError
from spray_planner.kinematics.inverse.follow import UnfollowableError, follow_from
from spray_planner.kinematics.inverse.reach import ArmPosture, Course
from spray_planner.kinematics.inverse.tracking import HALF_TURN
from spray_planner.kinematics.moves.links import Leg
from spray_planner.planning.geometry.legs import Follower

_FEWEST_POSES = 3
_WITH_RUN_UPS = (True, True), (True, False), (False, True), (False, False)
"""Before and after a stroke. Where the arm cannot make a run-up, the link has to serve."""
# On a joint's time back to its posture's middle from half a turn away, against the link's time.
_WIND_UP_WEIGHT = 2.0


@dataclass(frozen=True, eq=False)
class StrokeRunner:
    found: Cover
    arm: ArmReach
    follower: Follower
    run_up_m: float

    def legs(self, near: Array) -> list[Leg]:
        """One for each stroke, numbered from 1. One that the arm cannot complete after all is cut
        where it sticks, to go on as another."""
        legs: list[Leg] = []
        waiting = self.found.strokes[::-1]
        while waiting:
            stroke, number = waiting.pop(), len(legs) + 1
            if len(stroke.poses) < _FEWEST_POSES:
                continue
            self.follower.progress.tick()
            near = legs[-1].joints.c[-1] if legs else near
            if leg := self._in_its_posture(stroke, number, near):
                legs.append(leg)
                continue
            curve = self.follower.smooth(
                stroke_waypoints(stroke.poses, number, self._symmetry, stroke.brush), 1.0
            )
            try:
                legs.append(self.follower.leg(curve, near))
            except UnfollowableError as error:
                waiting += _cut(stroke, int(np.searchsorted(curve.pose_u, error.u)) - 2)
        if not legs:
            raise InfeasibleError(
                "the arm can run no stroke over the painted faces. Check part.pose.",
                code="arm.reach",
                where=Location(key="part.pose.xyz"),
            )
        return legs

    @property
    def _symmetry(self) -> str:
        return self.follower.symmetry

    def _in_its_posture(self, stroke: Stroke, number: int, near: Array) -> Leg | None:
        follower, posture = self.follower, self.arm.postures[stroke.posture]
        ahead, behind = run_ups(stroke.poses, self.run_up_m, self.found.space, self.found.fan)
        for with_ahead, with_behind in _WITH_RUN_UPS:
            ends = ahead if with_ahead else ahead[:0], behind if with_behind else behind[:0]
            poses = np.concatenate([ends[0], stroke.poses, ends[1]])
            courses = self.arm.reach.whole_courses(poses, posture, near)
            for course in sorted(courses, key=lambda each: self._cost_s(each, posture, near)):
                held = poses @ HALF_TURN if course.turned else poses
                points = stroke_waypoints(
                    held, number, self._symmetry, stroke.brush, *map(len, ends)
                )
                curve = follower.smooth(points, 1.0)
                with suppress(UnfollowableError):
                    path = follow_from(
                        follower.arm,
                        curve,
                        course.q[0],
                        free_roll=self._symmetry == "round",
                        checker=follower.checker,
                        progress=follower.progress,
                    )
                    return Leg(curve, path.spline, path.warnings)
        return None

    def _cost_s(self, course: Course, posture: ArmPosture, near: Array) -> float:
        """A short link counts, but so does a wrist that stays unwound."""
        arm, q = self.follower.arm, course.q[:, : len(near)]
        wound = np.abs(q - posture.reference[: len(near)]).max(axis=0) * ~arm.moves_part
        link_s = lengths((q[0] - near) / arm.max_velocity)
        back_s = wound / arm.max_velocity
        return float(link_s + _WIND_UP_WEIGHT * back_s @ (wound / np.pi) ** 2)


def _cut(stroke: Stroke, stuck: int) -> list[Stroke]:
    """What is left to try of a stroke on which the arm stuck at this pose, the last part first."""
    poses, cut = stroke.poses, min(stuck, len(stroke.poses) - _FEWEST_POSES)
    parts = [poses[cut:], poses[: cut + 1]] if cut >= _FEWEST_POSES else [poses[2:]]
    return [replace(stroke, poses=part) for part in parts]
