"""Strokes: K×4×4 nozzle poses at even steps, with +Z on the part and +X along the travel."""

from dataclasses import dataclass, replace

import numpy as np

from spray_planner.arrays import Array, lengths, quaternions_of, unit
from spray_planner.coverage.fan import Fan
from spray_planner.coverage.space import FreeSpace
from spray_planner.path.clean import ANY_BRUSH, Waypoints, without_spin


@dataclass(frozen=True, eq=False)
class Stroke:
    poses: Array
    """With the gun open from the first to the last, and rolled as it is held."""
    posture: int = 0
    """The index of the arm's posture; 0 is that in which it paints whatever it can."""
    brush: int = 0

    def reversed(self) -> "Stroke":
        return replace(self, poses=self.poses[::-1])


def stroke_poses(xyz: Array, aim: Array, heading: Array) -> Array:
    """Poses whose X lies as near to `heading` as their `aim` allows."""
    aim = np.broadcast_to(unit(aim), xyz.shape)
    across = unit(np.cross(aim, heading))
    poses = np.zeros((len(xyz), 4, 4))
    poses[:, :3] = np.stack([np.cross(across, aim), across, aim, xyz], axis=2)
    poses[:, 3, 3] = 1
    return poses


def evenly_stepped(poses: Array, standoff_m: float, step_m: float) -> Array:
    """The same stroke in steps in which neither the nozzle nor its spot moves over `step_m`."""
    xyz, aim = poses[:, :3, 3], poses[:, :3, 2]
    moved = np.maximum(*(lengths(np.diff(at, axis=0)) for at in (xyz, xyz + standoff_m * aim)))
    along = np.r_[0.0, np.cumsum(moved)]
    at = np.linspace(0, along[-1], int(np.ceil(along[-1] / step_m - 1e-3)) + 1)
    columns = np.hstack([xyz, aim, poses[:, :3, 0]]).T
    values = np.column_stack([np.interp(at, along, column) for column in columns])
    return stroke_poses(*np.hsplit(values, 3))


def run_ups(poses: Array, length_m: float, space: FreeSpace, fan: Fan) -> tuple[Array, Array]:
    """The poses before and after a stroke: straight on for `length_m`, as far as there is space."""
    count, ends = int(np.ceil(length_m / fan.step_m)), []
    for inner, outer in (poses[[1, 0]], poses[[-2, -1]]):
        onward, heading = np.tile(outer, (count, 1, 1)), unit(outer[:3, 3] - inner[:3, 3])
        onward[:, :3, 3] += np.outer(np.linspace(0, length_m, count + 1)[1:], heading)
        ends.append(onward[: np.r_[space.link_clearance_m(onward[:, :3, 3]) <= 0, True].argmax()])
    return ends[0][::-1], ends[1]


def stroke_waypoints(
    poses: Array, number: int, symmetry: str, brush: int = 0, ahead: int = 0, behind: int = 0
) -> Waypoints:
    """Stroke `number`, of whose poses the first `ahead` and the last `behind` are run-ups."""
    index, quat = np.arange(len(poses)), without_spin(quaternions_of(poses), symmetry)
    gun = (index >= ahead) & (index < len(poses) - behind - 1)
    return Waypoints.own(poses[:, :3, 3], quat, gun, number, brush or ANY_BRUSH)
