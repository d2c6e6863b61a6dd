"""A taught path's waits: the timing brings the nozzle to rest at each, and they are added after."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spray_planner.errors import InfeasibleError
from spray_planner.planning.results.outcome import Outcome
from spray_planner.timing import refusal
from spray_planner.timing.geometry import GeometricPath
from spray_planner.timing.problem import TimingGoal
from spray_planner.trajectory.build import tool_motion
from spray_planner.trajectory.joining import with_waits


def with_taught_waits(
    timed: Callable[[TimingGoal], Outcome], geometry: GeometricPath, goal: TimingGoal
) -> Outcome:
    """`timed` gives the motion without them, for what they leave of the time and the points."""
    waits_s = geometry.curve.waits[1].round(3)
    if not len(waits_s):
        return timed(goal)
    waiting_s = float(waits_s.sum())
    most_s = goal.max_time and max(goal.max_time - waiting_s, 1e-3)
    points = goal.max_points and goal.max_points - len(waits_s)
    try:
        outcome = timed(replace(goal, max_time=most_s, max_points=points))
    except InfeasibleError as error:
        if error.diagnostic.code != "max_time":
            raise
        least_s = error.diagnostic.overrides["max_time"] + waiting_s
        raise refusal.too_little_time(
            goal, least_s, f"the path waits for {waiting_s:g} s"
        ) from None
    rests = np.flatnonzero(outcome.points.at_rest)[1:-1]
    held, source = with_waits(outcome.points, rests, waits_s)
    stroke, moved, taught = outcome.tool.stroke, outcome.moved, outcome.taught_baseline

    def later(time_s: float) -> float:
        return time_s + float(waits_s @ (outcome.points.time_s[rests] < time_s))

    tool = tool_motion(held, geometry.mechanism)
    return replace(
        outcome,
        tool=tool if stroke is None else replace(tool, stroke=stroke[source]),
        joints=outcome.joints and held,
        motion=(outcome.path, held),
        baseline=replace(outcome.baseline, rest_s=waiting_s),
        taught_baseline=taught and replace(taught, rest_s=waiting_s),
        moved=moved and replace(moved, taught_xyz=moved.taught_xyz[source]),
        binding=tuple(
            replace(each, start_s=later(each.start_s), end_s=later(each.end_s))
            for each in outcome.binding
        ),
    )
