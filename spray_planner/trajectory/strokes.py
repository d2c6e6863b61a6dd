"""What a painter looks at in a motion: its strokes, its bursts and its speeds."""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array, lengths, runs
from spray_planner.trajectory.tool import ToolMotion


@dataclass(frozen=True)
class Burst:
    """One opening of the gun."""

    stroke: int
    start_s: float
    end_s: float
    length_m: float
    slowest_m_s: float
    fastest_m_s: float


def stroke_numbers(tool: ToolMotion) -> Array:
    """Each point's stroke, from 1. Where the path numbers none, each burst is one, and takes half
    of the pause on either side."""
    if tool.stroke is not None:
        return tool.stroke
    pauses = [(start, end) for start, end in runs(tool.gun)[1:-1] if not tool.gun[start]]
    middles_s = [(tool.time_s[start] + tool.time_s[end]) / 2 for start, end in pauses]
    return 1 + np.searchsorted(middles_s, tool.time_s, "right")


def bursts_of(tool: ToolMotion) -> list[Burst]:
    stroke, speed_m_s, found = stroke_numbers(tool), tool.speed_m_s, []
    for start, end in runs(tool.gun[:-1]):
        if tool.gun[start]:
            at = slice(start, end + 1)
            length_m = lengths(np.diff(tool.xyz[at], axis=0)).sum()
            values = *tool.time_s[[start, end]], length_m, speed_m_s[at].min(), speed_m_s[at].max()
            found.append(Burst(int(stroke[start]), *map(float, values)))
    return found
