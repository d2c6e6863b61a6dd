"""Lay the fitted moves out as a programmer would: strokes and links, in a frame at the part."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np

from spray_planner.arrays import Array, bounding_box, lengths, transform, unit
from spray_planner.diagnostics import Location
from spray_planner.errors import InfeasibleError, InputError
from spray_planner.export.fitting.clearance import Access
from spray_planner.export.fitting.joint_links import LINK_SHARE
from spray_planner.export.fitting.moves import MoveFit
from spray_planner.export.listing import APPROACH_M_S, HOME_SHARE, Language, Section, Target
from spray_planner.export.source import Source
from spray_planner.export.triggers import placed_triggers
from spray_planner.programs.controller.mapping import RobotController

_TURNED_BACK = -0.8  # the cosine from a stroke's first direction, at which the next begins
_SHORTEST_STROKE_M = 0.1
_STRAIGHT_WRIST_RAD = np.radians(2)


@dataclass(frozen=True, eq=False)
class Composer:
    source: Source
    language: Language
    controller: RobotController | None

    @property
    def in_world(self) -> bool:
        """Whether the work frame stands still, and does not ride on a positioner."""
        turns = self.controller and self.controller.arm.moves_part.any()
        return self.language.numbered_frames or not turns

    @cached_property
    def frame(self) -> Array:
        """The mesh's own frame, moved to the part's nearest corner if it lies outside."""
        part = self.source.job.part
        if self.language.numbered_frames and self.source.job.program.user_frame is None:
            return np.eye(4)
        frame = transform(part.pose.xyz, part.pose.rpy)
        points = (self.source.film_model.part.vertices - frame[:3, 3]) @ frame[:3, :3]
        frame = frame @ transform(np.clip(0, *bounding_box(points)).round(3))
        if self.controller and self.in_world:
            return self.controller.part_poses(self.controller.arm.home[None])[0] @ frame
        return frame

    def sections(self, fit: MoveFit, coat: Array, way_in: Access, way_out: Access) -> list[Section]:
        """`coat` is that which is under way from each target on."""
        work = self._work(fit, float(lengths((fit.poses[0] - way_in.pose)[:3, 3])))
        before, after = (
            self._targets(way.pose[None], way.route[-1:], APPROACH_M_S) for way in (way_in, way_out)
        )
        work[-1] = replace(work[-1], then=False)
        sections = [_named("From home", "IN", self._route(way_in.route) or before)]
        strokes = _stroke_numbers(fit, self.source.strokes)
        for stroke, members in groupby(range(len(work)), strokes.__getitem__):
            rows, number = list(members), abs(stroke)
            targets = [work[k] for k in rows]
            if stroke > 0:
                title = f"Stroke {number}{self._process_of(fit, coat, rows[0] - 1)}"
                sections.append(_named(title, f"S{number:02d}", targets))
                continue
            remark = ", by joint moves" * any(target.joint_share for target in targets)
            remark += ", with a wait" * any(target.wait_s for target in targets)
            title = f"To stroke {number}" if number <= strokes.max() else "From the last stroke"
            sections.append(_named(f"{title}, gun shut{remark}", f"L{number:02d}", targets))
        way = after + self._route(way_out.route[-2::-1])
        sections.append(_named("To home", "OUT", way))
        if self.controller is None:
            sections[0] = replace(sections[0], title="Approach")
            sections[-1] = replace(sections[-1], title="Retreat")
        return sections

    def _process_of(self, fit: MoveFit, coat: Array, move: int) -> str:
        job, words = self.source.job, ""
        if job.coats and coat[move] <= len(job.coats):
            words += f", coat {list(job.coats)[coat[move] - 1]}"
        names = {brush.number: name for name, brush in job.brushes.items()}
        if fit.brush is not None and fit.brush[move] in names:
            words += f", brush {names[fit.brush[move]]}"
        return words

    def _work(self, fit: MoveFit, approach_m: float) -> list[Target]:
        """The plan's first pose, and the end of each move."""
        gun, line = self.source.job.gun, fit.line
        delays_s = {True: gun.open_delay, False: gun.close_delay}
        if not self.language.leads_the_gun:  # the targets are placed early, or the controller leads
            delays_s = dict.fromkeys(delays_s, 0.0)
        is_open = np.r_[fit.gun_open, False]
        switches = {int(k): bool(is_open[k]) for k in np.flatnonzero(np.diff(is_open)) + 1}
        moving_s = np.where(fit.is_joint, fit.joint_s, fit.length_m / fit.speed_m_s)
        triggers = placed_triggers(np.r_[approach_m / APPROACH_M_S, moving_s], switches, delays_s)
        speed, is_joint = np.r_[APPROACH_M_S, fit.speed_m_s], np.r_[False, fit.is_joint]
        brushes = [] if fit.brush is None else fit.brush.tolist()
        new_brush = {k: new for k, (old, new) in enumerate(pairwise(brushes), 1) if new != old}
        targets, commanded = [], bool(is_open[0])
        for k, target in enumerate(self._targets(fit.poses, fit.q)):
            # A joint move holds no trigger, so the gun is switched at rest after it.
            held = () if is_joint[k] else tuple(triggers.get(k, ()))
            then = triggers[k][-1].on if is_joint[k] and k in triggers else None
            brush = new_brush.get(k)
            target = replace(target, blend_m=line.blend_m[k], brush=brush, wait_s=fit.wait_s[k])
            commanded = triggers[k][-1].on if k in triggers else commanded
            if target.wait_s:  # the gun is shut for it, and opens only afterwards
                held, then = tuple(each for each in held if not each.on), commanded or None
            shares = target.triggers_brush and not self.language.paint_words
            if len(held) + shares > self.language.most_triggers:
                raise InfeasibleError(
                    "the gun would have to switch twice in one move, as its delay is longer than a "
                    "burst or a gap. Raise gun.min_open_time and gun.min_shut_time, and plan "
                    "again.",
                    code="export.moves",
                    where=Location.at(fit.poses[k, :3, 3]),
                )
            then = True if k == 0 and is_open[0] else then
            target = replace(target, speed_m_s=speed[k], triggers=held, then=then)
            targets.append(self._by_joints(target, LINK_SHARE) if is_joint[k] else target)
        return targets

    def _route(self, q: Array) -> list[Target]:
        if self.controller is None or not len(q):
            return []
        targets = self._targets(self.controller.arm.nozzle_poses(q), q)
        return [self._by_joints(target, HOME_SHARE) for target in targets]

    def _by_joints(self, target: Target, share: float) -> Target:
        """Without J3's value the target is a pose with its posture, which must then be regular."""
        target = replace(target, joint_share=share)
        straight = target.posture and abs(target.posture.angles_rad[4]) < _STRAIGHT_WRIST_RAD
        if straight and target.angles_rad is None:
            raise InputError(
                "a joint move ends with the wrist straight, so it needs joint values, and it is "
                "not known how this ABB counts J3. Set robot.j23_coupled: true for an arm with a "
                "parallel bar, and false for one without.",
                code="program.joints",
                where=Location(key="robot.j23_coupled"),
            )
        return target

    def _targets(self, poses: Array, q: Array, speed_m_s: float = 0.0) -> list[Target]:
        controller, to_frame = self.controller, np.linalg.inv(self.frame)
        if controller is None:
            return [Target("", pose, None, np.empty(0), speed_m_s) for pose in to_frame @ poses]
        poses = to_frame @ (controller.part_poses(q) @ poses if self.in_world else poses)
        postures = controller.postures(q) if controller.joints else [None] * len(q)
        external = q[:, controller.external] * controller.external_unit
        return [Target("", *row, speed_m_s) for row in zip(poses, postures, external, strict=True)]


def _stroke_numbers(fit: MoveFit, planned: tuple[int, ...]) -> Array:
    """For each target, its move's stroke; or for a link, minus the number of the next stroke.

    They are the `planned` numbers of the bursts, if there are such. Else they are counted, and
    where the gun stays open, a stroke ends as the nozzle turns back.
    """
    sprays = np.r_[False, fit.gun_open]
    burst = np.cumsum(np.diff(sprays * 1, prepend=0) > 0)
    if planned and burst[-1] == len(planned):
        own = np.array([*planned, max(planned) + 1])
        return np.where(sprays, own[burst - 1], -own[burst])
    directions = unit(np.diff(fit.poses[:, :3, 3], axis=0) + 1e-12)
    numbers, stroke, length_m, heading = [-1], 0, Counter[int](), None
    for is_open, direction, step_m in zip(fit.gun_open, directions, fit.length_m, strict=True):
        long_enough = length_m[stroke] > _SHORTEST_STROKE_M
        if not is_open:
            heading = None
        elif heading is None or (long_enough and direction @ heading < _TURNED_BACK):
            stroke, heading = stroke + 1, direction
        length_m[stroke] += step_m * is_open
        numbers.append(stroke if is_open else -stroke - 1)
    return np.array(numbers)


def _named(title: str, prefix: str, targets: list[Target]) -> Section:
    return Section(title, [replace(t, name=f"{prefix}_{k:02d}") for k, t in enumerate(targets, 1)])
