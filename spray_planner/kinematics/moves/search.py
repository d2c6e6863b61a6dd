"""A search for a clear route in joint space, by OMPL's RRT-Connect. It is seeded, and bounded by
its number of checks and not by the clock, so the same cell gives the same route."""

import atexit
import gc
from typing import Any

import numpy as np

from spray_planner.arrays import Array, arc_lengths, lengths, subdivided
from spray_planner.kinematics.collision.checker import CollisionChecker
from spray_planner.kinematics.model.arm import Arm
from spray_planner.progress import Progress

# Of each attempt: how far beyond the two ends a joint may go, rad or m, and the most checks.
_ATTEMPTS = ((0.8, 1500), (np.pi, 12_000))
_STEP = 0.4
_SHORTCUTS = 120


def searched_route(
    arm: Arm,
    checker: CollisionChecker,
    start: Array,
    goal: Array,
    margin_m: float,
    progress: Progress,
) -> Array | None:
    """Positions from `start` to `goal` with few corners between, or None if no way is found."""
    for beyond, most_checks in _ATTEMPTS:
        low = np.maximum(arm.lower + 1e-3, np.minimum(start, goal) - beyond)
        high = np.minimum(arm.upper - 1e-3, np.maximum(start, goal) + beyond)
        box = np.array([start, goal, low, high])
        route = _connect(checker, box, margin_m, most_checks, progress)
        if route is not None:
            return _shortened(checker, route, margin_m)
    return None


def _connect(
    checker: CollisionChecker, box: Array, margin_m: float, most_checks: int, progress: Progress
) -> Array | None:
    """`box` holds the start, the goal, and the corners of the space to search."""
    from ompl import base, geometric, util

    _collect_at_exit()
    util.noOutputHandler()
    util.RNG.setSeed(1)
    count, checks = box.shape[1], 0

    def joints(state: Any) -> list[float]:
        return [state[k] for k in range(count)]

    class Swept(base.MotionValidator):
        def checkMotion(self, one: Any, other: Any) -> bool:
            nonlocal checks
            checks += 1
            return checker.passes(np.array([joints(one), joints(other)]), margin_m)

    def spent() -> bool:
        progress.tick()
        return checks >= most_checks

    space, bounds = base.RealVectorStateSpace(count), base.RealVectorBounds(count)
    for k in range(count):
        bounds.setLow(k, box[:, k].min())
        bounds.setHigh(k, box[:, k].max() + 1e-9)
    space.setBounds(bounds)
    cell = base.SpaceInformation(space)
    cell.setStateValidityChecker(lambda _: True)  # each motion's check covers its ends
    cell.setMotionValidator(Swept(cell))
    cell.setup()
    ends = [cell.allocState(), cell.allocState()]
    for state, position in zip(ends, box, strict=False):
        for k in range(count):
            state[k] = position[k]
    problem, planner = base.ProblemDefinition(cell), geometric.RRTConnect(cell)
    problem.setStartAndGoalStates(*ends)
    planner.setProblemDefinition(problem)
    planner.setRange(_STEP)
    planner.setup()
    planner.solve(base.PlannerTerminationCondition(spent))
    if not problem.hasExactSolution():
        return None
    path = problem.getSolutionPath()
    return np.array([joints(path.getState(k)) for k in range(path.getStateCount())])


def _collect_at_exit() -> None:
    """Classes, OMPL's and ours, are reference cycles that only the last collection frees.

    The commands and the nodes freeze the collector to save time, and would leave them all to be
    reported as leaks.
    """
    atexit.unregister(gc.freeze)
    atexit.unregister(gc.unfreeze)
    atexit.register(gc.unfreeze)


def _shortened(checker: CollisionChecker, route: Array, margin_m: float) -> Array:
    """Cut corners at random, and then leave out every stop that is not needed."""
    random = np.random.default_rng(0)
    for _ in range(_SHORTCUTS):
        along = arc_lengths(route)
        cut = np.sort(random.uniform(0, along[-1], 2))
        ends = np.column_stack([np.interp(cut, along, joint) for joint in route.T])
        if lengths(ends[1] - ends[0]) < 0.98 * np.ptp(cut) and checker.passes(ends, margin_m):
            route = np.vstack([route[along < cut[0]], ends, route[along > cut[1]]])
    place = subdivided(np.arange(len(route), dtype=float), 2)
    route = np.column_stack([np.interp(place, np.arange(len(route)), joint) for joint in route.T])
    kept = [0]
    while kept[-1] < len(route) - 1:
        ahead = range(len(route) - 1, kept[-1] + 1, -1)
        clear = (k for k in ahead if checker.passes(route[[kept[-1], k]], margin_m))
        kept.append(next(clear, kept[-1] + 1))
    return route[kept]
