"""What every limit on the motion has in common.

The timing's unknown is the slowness ν = dt/dw along the path. With ′ for d/dw, a coordinate q
moves at q′/ν and accelerates at (q″ν − q′ν′)/ν³.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from spray_planner.arrays import Array
from spray_planner.limits.segments import Segments


class PathDerivatives(NamedTuple):
    """At K points: the first and second derivatives along w, of the joints and of the nozzle's
    position; and the joints' third."""

    joints: Array
    joints_bend: Array
    nozzle: Array
    nozzle_bend: Array
    joints_third: Array


class SlownessFloor(NamedTuple):
    """Rows that read ν ≥ least: K points × the limit's channels."""

    least: Array


class CubicRows(NamedTuple):
    """Rows that read on_value·ν + on_slope·ν′ ≤ ν³: K points × any number."""

    on_value: Array
    on_slope: Array


class QuarticRows(NamedTuple):
    """Rows that read on_value·ν + on_slope·ν′ + on_bend·ν″ + on_square·ν′²/ν ≤ ν⁴."""

    on_value: Array
    on_slope: Array
    on_bend: Array
    on_square: Array


@dataclass(frozen=True, eq=False)
class Limit(ABC):
    """A bound on a time derivative of some channels, such as each joint's velocity."""

    names: tuple[str, ...]
    """Each channel, as the summary and the messages name it."""
    bounds: Array
    """Each channel's largest value, in metres or radians, and seconds."""

    order: ClassVar[int]
    """Of the derivative: running k times as fast uses k to this power times as much."""
    coordinates: ClassVar[Literal["nozzle", "joints"] | None] = None
    """Set where the channels are the nozzle's position or the joints, which the mover steers."""

    @abstractmethod
    def rows(self, path: PathDerivatives) -> SlownessFloor | CubicRows | QuarticRows:
        """What the limit asks of the timing."""

    @abstractmethod
    def usage(self, segments: Segments) -> Array:
        """Segments × channels: the largest share of its bound that a trajectory uses."""

    def least_times(self, joint_steps: Array, nozzle_steps: Array) -> Array:
        """The least time, s, in which this limit alone allows each of N steps."""
        return np.zeros(len(joint_steps))

    def label(self, channel: int) -> str:
        """What to relax, where this channel holds a plan back."""
        return f"the {self.names[channel]}"
