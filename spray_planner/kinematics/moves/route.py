"""A way for the arm between two postures that keeps clear of everything in the cell."""

from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np

from spray_planner.arrays import Array, describe_point
from spray_planner.diagnostics import Location
from spray_planner.errors import InfeasibleError
from spray_planner.kinematics.collision.checker import CollisionChecker
from spray_planner.kinematics.model.arm import Arm
from spray_planner.kinematics.moves.search import searched_route
from spray_planner.progress import Progress

BACK_OFF_M = (0.1, 0.3)
RETREAT_STEP_M = 0.01
MARGIN_M = 0.02  # beyond the clearance, on a detour whose ends have it


def clear_route(
    arm: Arm,
    checker: CollisionChecker,
    start: Array,
    goal: Array,
    margin_m: float = 0.0,
    progress: Progress | None = None,
) -> Array:
    """Positions from `start` to `goal`, joined by clear straight moves in joint space.

    The direct move is tried first, then backing off along the spray axis at either end, then a
    search. `margin_m` is kept beyond the clearance, as far as the ends allow.
    """
    if contact := checker.first_contact(start[None]):
        raise InfeasibleError(
            f"where the arm stands, {contact.describe()}. Jog it clear first.", code="arm.collision"
        )
    if contact := checker.first_contact(goal[None]):
        raise InfeasibleError(
            f"where the arm is to go, {contact.describe()}.", code="arm.collision"
        )
    ends = np.array([start, goal])
    if checker.passes(ends, _margin_at(ends, checker, margin_m)):
        return ends
    for margin in dict.fromkeys([_margin_at(ends, checker, max(margin_m, MARGIN_M)), 0.0]):
        route = _backing_off(arm, checker, start, goal, margin)
        if route is None:
            route = searched_route(arm, checker, start, goal, margin, progress or Progress())
        if route is not None:
            return route
    direct = checker.first_contact(ends)
    assert direct
    nozzle = arm.nozzle_poses((start + direct.index * (goal - start))[None])[0, :3, 3]
    raise InfeasibleError(
        f"on the way, {direct.body} would hit {direct.obstacle} with the nozzle at "
        f"{describe_point(nozzle)}, and no way round was found. Jog it clear first.",
        code="path.no_link",
        where=Location.at(nozzle),
    )


def _margin_at(ends: Array, checker: CollisionChecker, wanted_m: float) -> float:
    margins = (wanted_m, wanted_m / 4) if wanted_m else ()
    return next((margin for margin in margins if checker.clear(ends, 1.2 * margin).all()), 0.0)


def _backing_off(
    arm: Arm, checker: CollisionChecker, start: Array, goal: Array, margin_m: float
) -> Array | None:
    @cache
    def clear(a: tuple[float, ...], b: tuple[float, ...]) -> bool:
        return checker.passes(np.array([a, b]), margin_m)

    for route in _detours(arm, start, goal):
        stops = list(dict.fromkeys(tuple(q) for q in route))
        if all(map(clear, stops[:-1], stops[1:])):
            return np.array(stops)
    return None


def _detours(arm: Arm, start: Array, goal: Array) -> Iterator[list[Array]]:
    leavings, arrivals = ([q, *(backed_off(arm, q, m) for m in BACK_OFF_M)] for q in (start, goal))
    for leaving, arrival in product(leavings, arrivals):
        yield [start, leaving, arrival, goal]


def backed_off(arm: Arm, q: Array, distance_m: float) -> Array:
    """The posture with the nozzle drawn back along its axis, as far as the arm allows."""
    count = len(q)
    step = np.r_[-RETREAT_STEP_M * arm.nozzle_poses(q[None])[0, :3, 2], np.zeros(3)]
    for _ in range(round(distance_m / RETREAT_STEP_M)):
        jacobian = arm.nozzle_twists(np.tile(q, (count, 1)), np.eye(count)).T
        damped = jacobian @ jacobian.T + 1e-3 * np.eye(6)
        q = q + jacobian.T @ np.linalg.solve(damped, step)
        q = np.clip(q, arm.lower + 1e-3, arm.upper - 1e-3)
    return q
