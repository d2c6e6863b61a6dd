"""The posture that a plan starts from, kept so that the same inputs give the same plan.

A plan starts near the arm's state, and every run moves the arm.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from spray_planner.trajectory.spline import Trajectory

OTHER_POSTURE_RAD = 1.0


@dataclass(frozen=True)
class KeptPosture:
    inputs: str
    """A digest of the job and the path."""
    start: dict[str, float]
    """The arm's state when they were first planned. Empty if it was not known."""
    span: dict[str, tuple[float, float]]
    """The least and the most that each joint takes there, at home and in the plan."""
    pinned: bool = False
    """Whether a part is half painted with that plan."""

    @classmethod
    def of(
        cls, inputs: str, start: Mapping[str, float], joints: Trajectory, home: list[float]
    ) -> "KeptPosture":
        span = {}
        for name, q, at_home in zip(joints.names, joints.position.T, home, strict=True):
            visited = float(q.min()), float(q.max()), at_home, start.get(name, at_home)
            span[name] = min(visited), max(visited)
        return cls(inputs, dict(start), span)

    def holds(self, posture: Mapping[str, float]) -> bool:
        """Unless someone has since put the arm into quite another posture."""
        return self.pinned or all(
            low - OTHER_POSTURE_RAD <= posture.get(name, low) <= high + OTHER_POSTURE_RAD
            for name, (low, high) in self.span.items()
        )
