"""Transforms between named frames over time, as tf keeps them, without ROS."""

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from spray_planner.arrays import Array
from spray_planner.errors import InputError
from spray_planner.files.text import suggestion

HOLD_S = 0.5  # how far outside its known times a moving frame may be looked up
_FRAMES_LISTED = 30


@dataclass
class _Link:
    """The pose of `child` in `parent`: one for all time, or one for each stamp."""

    parent: str
    child: str
    poses: list[Array] = field(default_factory=list)
    stamps_s: list[float] = field(default_factory=list)

    def moves(self) -> bool:
        return bool(np.ptp(self.poses, axis=0).max() > 1e-9)

    def at(self, stamps_s: Array | None) -> Array:
        if stamps_s is None or not self.moves():
            return self.poses[-1]
        known, poses = np.array(self.stamps_s), np.array(self.poses)
        held = np.clip(stamps_s, known[0], known[-1])
        for stamp in stamps_s[np.abs(held - stamps_s) > HOLD_S][:1]:
            raise InputError(
                f"frame '{self.child}' moves in '{self.parent}', and is known from "
                f"{known[0]:.3f} to {known[-1]:.3f} s, not at {stamp:.3f} s.",
                code="path.frame",
            )
        result = np.tile(np.eye(4), (len(held), 1, 1))
        result[:, :3, :3] = Slerp(known, Rotation.from_matrix(poses[:, :3, :3]))(held).as_matrix()
        for axis in range(3):
            result[:, axis, 3] = np.interp(held, known, poses[:, axis, 3])
        return result


class FrameTree:
    """Frames and the 4×4 transforms between them. Two frames are never assumed to be equal.

    With `keep_s`, a moving frame forgets poses that much older than its newest.
    """

    def __init__(self, keep_s: float | None = None) -> None:
        self._keep_s = keep_s
        self._links: dict[str, _Link] = {}
        self._fallback: dict[str, _Link] = {}

    def add(self, parent: str, child: str, pose: Array, stamp_s: float | None = None) -> None:
        """Note the pose of `child` in `parent`, at a time or, without one, for all time."""
        parent, child = _bare(parent), _bare(child)
        link = self._links.get(child)
        if link is None or link.parent != parent or stamp_s is None or not link.stamps_s:
            link = self._links[child] = _Link(parent, child)
        if stamp_s is None:
            link.poses.append(pose)
            return
        if self._keep_s and link.stamps_s and stamp_s < link.stamps_s[-1] - self._keep_s:
            link = self._links[child] = _Link(parent, child)  # the clock was set back
        same = slice(bisect_left(link.stamps_s, stamp_s), bisect_right(link.stamps_s, stamp_s))
        link.stamps_s[same], link.poses[same] = [stamp_s], [pose]
        if self._keep_s:
            old = bisect_left(link.stamps_s, link.stamps_s[-1] - self._keep_s)
            del link.stamps_s[:old], link.poses[:old]

    def fall_back_on(self, parent: str, poses: Mapping[str, Array]) -> None:
        """Use these fixed poses in `parent`, such as a URDF's, where added ones give no route."""
        self._fallback = {child: _Link(parent, child, [pose]) for child, pose in poses.items()}

    def frames(self) -> set[str]:
        """The names of all known frames."""
        links = [*self._links.values(), *self._fallback.values()]
        return {name for link in links for name in (link.parent, link.child)}

    def lookup(self, target: str, source: str, stamp_s: float | None = None) -> Array:
        """The pose of `source` in `target` at a time or, without one, the latest."""
        return self.lookups(target, source, None if stamp_s is None else np.array([stamp_s]))[0]

    def lookups(self, target: str, source: str, stamps_s: Array | None) -> Array:
        """The K×4×4 poses of `source` in `target` at K times."""
        poses = np.tile(np.eye(4), (1 if stamps_s is None else len(stamps_s), 1, 1))
        for link, downward in self._route(_bare(target), _bare(source)):
            poses = poses @ (link.at(stamps_s) if downward else np.linalg.inv(link.at(stamps_s)))
        return poses

    def motion_stamps(self, target: str, source: str) -> Array:
        """The times at which `source` is known to have a new pose in `target`."""
        route = self._route(_bare(target), _bare(source))
        moving = [link.stamps_s for link, _ in route if link.moves()]
        if not moving:
            return np.empty(0)
        stamps = np.unique(np.concatenate(moving))
        first, last = max(each[0] for each in moving), min(each[-1] for each in moving)
        return stamps[(stamps >= first) & (stamps <= last)]

    def _route(self, target: str, source: str) -> list[tuple[_Link, bool]]:
        """The links from `target` to `source`, and whether each is passed from parent to child."""
        added = list(self._links.values())
        for links in (added, [*added, *self._fallback.values()]):
            routes: dict[str, list[tuple[_Link, bool]]] = {target: []}
            waiting = deque([target])
            while waiting and source not in routes:
                here = waiting.popleft()
                for link in links:
                    downward = link.parent == here
                    there = link.child if downward else link.parent
                    if (downward or link.child == here) and there not in routes:
                        routes[there] = [*routes[here], (link, downward)]
                        waiting.append(there)
            if source in routes:
                return routes[source]
        known = sorted(self.frames() | {target})
        if source in known:
            raise InputError(
                f"no transform connects frame '{source}' to '{target}'.", code="path.frame"
            )
        raise InputError(
            f"frame '{source}' is unknown, so it cannot be transformed to '{target}'."
            f"{suggestion(source, known, 0.8)} Known frames: {', '.join(known[:_FRAMES_LISTED])}.",
            code="path.frame",
        )


def _bare(frame: str) -> str:
    return frame.lstrip("/")  # ROS 1 wrote /base_link
