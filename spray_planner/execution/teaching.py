"""A taught path from the joint positions through which an operator leads the arm."""

import numpy as np

from spray_planner.arrays import Array, quaternions_of
from spray_planner.capacity import MAX_POSES
from spray_planner.errors import InputError
from spray_planner.execution.states.state import ArmState
from spray_planner.kinematics.model.arm import Arm
from spray_planner.path.taught import TaughtPath

STEP_M = 0.002
STEP_RAD = 0.005
GAP_S = 0.5
STILL_S, STILL_RAD = 0.2, 0.001


class Teaching:
    """Keeps a nozzle pose whenever it has moved on a little, so that a pause leaves nothing."""

    def __init__(self, arm: Arm) -> None:
        self.arm = arm
        self._kept: list[Array] = []
        self._gun: list[bool | None] = []
        self._last: tuple[float, Array] | None = None
        self.warnings: set[str] = set()

    @property
    def begun(self) -> bool:
        return self._last is not None

    def observe(self, state: ArmState, trigger: bool | None = None) -> None:
        """`trigger` is None until the operator's has been heard."""
        pose = self.arm.nozzle_poses(state.position[None])[0]
        if self._last and state.time_s - self._last[0] > GAP_S and _apart(pose, self._last[1]):
            self.warnings.add("joint_states had a gap while the arm moved; it is bridged straight.")
        self._last = state.time_s, pose
        if len(self._kept) >= MAX_POSES:
            self.warnings.add(f"the recording was cut off at {MAX_POSES:,} poses.")
        elif not self._kept or _apart(pose, self._kept[-1]):
            self._kept.append(pose)
            self._gun.append(trigger)
        else:
            self._gun[-1] = trigger  # it holds from this pose to the next

    def path(self) -> TaughtPath:
        if len(self._kept) < 2 or self._last is None:
            raise InputError("the arm did not move, so there is no path.", code="teach.empty")
        poses = np.array(self._kept)
        if len(poses) < MAX_POSES:
            poses[-1] = self._last[1]
        gun = np.array([bool(flag) for flag in self._gun])
        if not gun.any() and self._gun[-1] is not None:
            self.warnings.add("the trigger was never pulled, so the path has no gun flags.")
        return TaughtPath(poses[:, :3, 3], quaternions_of(poses), gun if gun.any() else None)


class Standstill:
    """Whether the arm stands, as it must on a point that it touches."""

    def __init__(self) -> None:
        self._since: ArmState | None = None
        self._stood_s = 0.0

    def observe(self, state: ArmState) -> None:
        since = self._since
        same_arm = since and since.position.shape == state.position.shape
        if not (since and same_arm) or np.abs(state.position - since.position).max() > STILL_RAD:
            since = self._since = state
        self._stood_s = abs(state.time_s - since.time_s)

    @property
    def reached(self) -> bool:
        return self._stood_s >= STILL_S


def _apart(a: Array, b: Array) -> bool:
    moved_m = np.linalg.norm(a[:3, 3] - b[:3, 3])
    return bool(moved_m >= STEP_M or np.abs(a[:3, :3] - b[:3, :3]).max() >= STEP_RAD)
