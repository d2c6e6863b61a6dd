"""A robot's tree of links, and the chain of joints from its base to any of them."""

import difflib
from collections.abc import Sequence

import numpy as np

from spray_planner.arrays import Array, transform
from spray_planner.diagnostics import Location
from spray_planner.errors import InputError
from spray_planner.kinematics.model.chain import Chain, z_along
from spray_planner.kinematics.model.urdf import Joint, parse_urdf


class Tree:
    """The links of a URDF, seen from `base_link`, which need not be its root."""

    def __init__(self, text: str, source: str, base_link: str) -> None:
        self.source = source
        self.base_link = base_link
        self.links, self.joints = parse_urdf(text, source)
        self._carrier = _carriers(list(self.joints.values()), source)
        self._require_one_tree()
        self.require_link(base_link, "robot.base_link", list(self.links))
        rest = _rest_poses(list(self.links), self._carrier)
        to_base = np.linalg.inv(rest[base_link])
        self.rest = {link: to_base @ pose for link, pose in rest.items()}
        """Each link's pose in the base frame with every joint at zero."""

    def require_link(self, link: str, key: str, candidates: Sequence[str]) -> None:
        """Refuse a link that does not exist, and list the likely ones."""
        if link not in self.links:
            likely = dict.fromkeys([*difflib.get_close_matches(link, self.links), *candidates])
            raise InputError(
                f"{key} is '{link}', but {self.source} has no such link. "
                f"Candidates: {', '.join(list(likely)[:12])}.",
                code="robot.chain",
                where=Location(key=key),
            )

    def ends(self) -> list[str]:
        """The links that carry no other, those behind the most joints first."""
        parents = {joint.parent for joint in self.joints.values()}
        ends = [link for link in self.links if link not in parents]
        return sorted(ends, key=lambda link: -len(self._moving_joints(link)))

    def joints_to(self, link: str) -> list[Joint] | None:
        """The moving joints from the base to `link`; None if the base moves on another branch."""
        base, joints = self._moving_joints(self.base_link), self._moving_joints(link)
        return joints[len(base) :] if joints[: len(base)] == base else None

    def driver(self, joint: Joint) -> tuple[str, float, float]:
        """The driven joint that moves `joint`, with the ratio and offset from it to `joint`."""
        ratio, offset = 1.0, 0.0
        for _ in self.joints:
            if joint.mimics is None:
                return joint.name, ratio, offset
            ratio, offset = ratio * joint.ratio, offset + ratio * joint.offset
            leader = self.joints.get(joint.mimics)
            if leader is None or leader.kind == "fixed":
                raise InputError(
                    f"{self.source}: joint '{joint.name}' mimics '{joint.mimics}', "
                    "which is not a moving joint.",
                    code="robot.urdf",
                )
            joint = leader
        raise InputError(
            f"{self.source}: joint '{joint.name}' mimics itself, through a loop.", code="robot.urdf"
        )

    def between(self, start: str, end: str) -> list[tuple[Joint, int]]:
        """The moving joints from one link to another, each with -1 if passed from its child."""
        up, down = self._moving_joints(start), self._moving_joints(end)
        shared = sum(a is b for a, b in zip(up, down, strict=False))
        return [(joint, -1) for joint in up[shared:][::-1]] + [(j, 1) for j in down[shared:]]

    def lineage(self, link: str) -> list[str]:
        """The link, its parent, and so on up to the root."""
        links = [link]
        while links[-1] in self._carrier:
            links.append(self._carrier[links[-1]].parent)
        return links

    def chain(self, link: str, driven: Sequence[str], start: str | None = None) -> Chain:
        """The chain from `start`, by default the base, to `link`.

        Joints that are not moved by those in `driven` stay at zero.
        """
        start = start or self.base_link
        steps = [step for step in self.between(start, link) if self.driver(step[0])[0] in driven]
        drivers = [self.driver(joint) for joint, _ in steps]
        signs = np.array([sign for _, sign in steps], float)
        frames = [self.rest[joint.child] @ z_along(joint.axis) for joint, _ in steps]
        return Chain(
            np.linalg.inv([self.rest[start], *frames]) @ np.array([*frames, self.rest[link]]),
            np.array([joint.kind == "prismatic" for joint, _ in steps], bool),
            np.array([driven.index(name) for name, _, _ in drivers], np.int64),
            signs * [ratio for _, ratio, _ in drivers],
            signs * [offset for _, _, offset in drivers],
        )

    def _moving_joints(self, link: str) -> list[Joint]:
        """From the root down to `link`."""
        joints: list[Joint] = []
        while link in self._carrier:
            if len(joints) > len(self.joints):
                raise InputError(
                    f"{self.source}: the joints form a loop through link '{link}'.",
                    code="robot.urdf",
                )
            joints.append(self._carrier[link])
            link = joints[-1].parent
        return [joint for joint in reversed(joints) if joint.kind != "fixed"]

    def _require_one_tree(self) -> None:
        for link in self.links:
            self._moving_joints(link)
        roots = [link for link in self.links if link not in self._carrier]
        if not roots:
            raise InputError(
                f"{self.source} has no links. Does it only define xacro macros?", code="robot.urdf"
            )
        if len(roots) > 1:
            raise InputError(
                f"{self.source}: no joint connects the links {', '.join(roots)}.", code="robot.urdf"
            )


def _carriers(joints: list[Joint], source: str) -> dict[str, Joint]:
    """The joint that carries each link."""
    carrier: dict[str, Joint] = {}
    for joint in joints:
        if carrier.setdefault(joint.child, joint) is not joint:
            raise InputError(
                f"{source}: link '{joint.child}' is the child of both "
                f"'{carrier[joint.child].name}' and '{joint.name}'. Closed loops are not "
                "supported.",
                code="robot.urdf",
            )
    return carrier


def _rest_poses(links: list[str], carrier: dict[str, Joint]) -> dict[str, Array]:
    """Each link's pose in the root's frame with every joint at zero."""
    poses = {link: np.eye(4) for link in links if link not in carrier}
    for link in links:
        waiting = []
        while link not in poses:
            waiting.append(carrier[link])
            link = waiting[-1].parent
        for joint in reversed(waiting):
            poses[joint.child] = poses[joint.parent] @ transform([*joint.xyz], [*joint.rpy])
    return {link: poses[link] for link in links}
