"""An arm as a maker's controller sees it: six axes with a posture, and external axes."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array, lengths
from spray_planner.errors import InputError
from spray_planner.kinematics.model.arm import Arm

_REACHED = 1e-4  # m and rad


@dataclass(frozen=True, eq=False)
class Posture:
    angles_rad: Array
    """The six axes."""
    external: Array
    """In degrees or millimetres: a rail's axes, and then a table's."""
    behind: bool
    """Whether the wrist's centre is behind the first axis."""
    elbow_back: bool
    """Whether it is behind the line of the lower arm."""


class Axes:
    def __init__(self, arm: Arm) -> None:
        carrying = np.flatnonzero(~arm.moves_part)
        self.arm, self.own = arm, carrying[-6:]
        self.external = np.r_[carrying[:-6], np.flatnonzero(arm.moves_part)]
        slides = arm.prismatic
        if len(self.own) < 6 or slides[self.own].any() or not slides[carrying[:-6]].all():
            raise InputError(
                "only an arm with six turning axes can be exported, with or without a rail or a "
                f"table. This one has {', '.join(arm.names[k] for k in carrying)}.",
                code="export.axes",
            )

    def postures(self, q: Array) -> list[Posture]:
        """The arm faces +X of the link that it stands on when its first axis is at zero."""
        arm = self.arm
        foot = arm.tree.joints[arm.names[self.own[0]]].parent
        chain = arm.tree.chain(arm.tool_link, arm.names, foot)
        rows = np.vstack([np.zeros(q.shape[1]), q])
        twists = chain.jacobians(rows)[:, self.own]
        axis = twists[..., 3:]
        point = chain.poses(rows)[:, None, :3, 3] + np.cross(axis, twists[..., :3])
        side = axis[:, 1] * np.sign(axis[0, 1, 1])
        ahead = np.cross(side, axis[:, 0] * np.sign(axis[0, 0, 2]))
        wrist = point[:, 4] + axis[:, 4] * _dot(point[:, 3] - point[:, 4], axis[:, 4])[:, None]
        behind = _dot(wrist - point[:, 0], ahead) < 0
        elbow_back = _dot(np.cross(point[:, 2] - point[:, 1], wrist - point[:, 2]), side) < 0
        external = q[:, self.external] * np.where(arm.prismatic, 1e3, 180 / np.pi)[self.external]
        each = zip(q[:, self.own], external, behind[1:], elbow_back[1:], strict=True)
        return [Posture(angles, axes, bool(b), bool(e)) for angles, axes, b, e in each]

    def reaching(self, poses: Array, seeds: Array) -> Array | None:
        """Joints near the seeds that give these nozzle poses, with the external axes as seeded."""
        arm, q = self.arm, seeds.copy()
        for _ in range(30):
            now = arm.nozzle_poses(q)
            turn = Rotation.from_matrix(poses[:, :3, :3] @ now[:, :3, :3].transpose(0, 2, 1))
            error = np.hstack([poses[:, :3, 3] - now[:, :3, 3], turn.as_rotvec()])
            if lengths(error).max() < _REACHED:
                return q if ((arm.lower <= q) & (q <= arm.upper)).all() else None
            jacobian = arm.chain.jacobians(q)[:, self.own]
            normal = jacobian @ jacobian.transpose(0, 2, 1) + 1e-6 * np.eye(6)
            step = np.linalg.solve(normal, jacobian @ error[..., None])[..., 0]
            q[:, self.own] += np.clip(step, -0.2, 0.2)
        return None


def _dot(one: Array, other: Array) -> Array:
    return (one * other).sum(axis=-1)
