"""Put the shop's limits on a timing problem: shut the gun where they need it, or refuse."""

from dataclasses import replace

import numpy as np

from spray_planner.arrays import Array, lengths, midpoints, runs
from spray_planner.path.stops import near_stops
from spray_planner.timing import refusal
from spray_planner.timing.constraints import PathConstraints
from spray_planner.timing.problem import TimingGoal, TimingProblem
from spray_planner.timing.solver.rows import floor_rows
from spray_planner.timing.speed_band import INSIDE, SpeedBand
from spray_planner.timing.subproblems import Subproblems, fastest_traversal
from spray_planner.timing.trigger import TriggerSearch

_OFF_ENDS = 0.4  # of the logarithm of the band's ratio, from either end
_EVENER = 0.004  # of the usual slowness; added, it takes a motion off the bounds on its changes


def within_band(
    subproblems: Subproblems, band: SpeedBand, trigger: TriggerSearch | None, goal: TimingGoal
) -> Subproblems:
    """The subproblems with this band, and the gun shut wherever the arm cannot get up to it."""
    constraints, deposition = subproblems.constraints, subproblems.response.deposition
    gun = subproblems.gun
    pace = constraints.nozzle_pace * constraints.on_pieces(gun)
    least, progress = pace / band.fastest_m_s, subproblems.progress
    open_m = deposition.travel * gun[deposition.piece]
    steady_m_s = deposition.strength * (deposition.spray_growth @ open_m) / subproblems.aim_um
    off_ends = (band.fastest_m_s / band.slowest_m_s) ** _OFF_ENDS
    steady_m_s = np.clip(steady_m_s, off_ends * band.slowest_m_s, band.fastest_m_s / off_ends)
    # Bounds on the coefficients themselves, as those on ν let it ring where a burst begins.
    steady = _coefficients(constraints, gun) / (INSIDE * steady_m_s)
    inside = INSIDE * fastest_traversal(constraints, progress, least, floor_rows(steady))
    inside += _EVENER * np.median(inside)
    if (slow := gun & band.too_slow(constraints, inside)).any():
        if trigger is None:
            fault = f"the nozzle cannot keep to {band.slowest_m_s:.3f} m/s"
            xyz = constraints.node_xyz[slow.argmax()]
            raise refusal.gun_held_open(goal, "spray_speed_ratio", fault, xyz)
        if not (gun := trigger.without_brief(gun & ~slow)).any():
            raise refusal.no_burst(goal)
    fastest = fastest_traversal(constraints, progress, least * constraints.on_pieces(gun))
    return replace(subproblems, gun=gun, fastest=fastest, band=band, in_band=inside)


def _coefficients(constraints: PathConstraints, gun: Array) -> Array:
    """Those of about 1 m/s on the pieces `gun`, and zeros elsewhere."""
    middles = midpoints(constraints.basis.knots[1:-1])
    used = np.convolve(gun, np.ones(3)) > 0
    return used * np.interp(middles, constraints.w, constraints.nozzle_pace)


def require_as_taught(problem: TimingProblem, gun: Array) -> None:
    """Refuse a gun that the planner may not switch, if it lacks a run-up or a burst is short."""
    goal, shop, xyz = problem.goal, problem.goal.shop, problem.constraints.node_xyz
    if shop.run_up_m and (early := gun & near_stops(xyz, shop.run_up_m)).any():
        fault = f"the nozzle is within {shop.run_up_m:g} m of a stop"
        raise refusal.gun_held_open(goal, "run_up", fault, xyz[early.argmax()])
    for start, end in runs(gun) if shop.min_burst_m else ():
        burst_m = lengths(np.diff(xyz[start : end + 1], axis=0)).sum()
        if gun[start] and burst_m < shop.min_burst_m:
            fault = f"a burst is only {burst_m:.3f} m long"
            raise refusal.gun_held_open(goal, "min_burst", fault, xyz[start])
