"""Put the shop's limits on a timing problem: shut the gun where they need it, or refuse."""

from dataclasses import replace

import numpy as np

from spray_planner.arrays import Array, lengths, runs
from spray_planner.path.stops import near_stops
from spray_planner.timing import refusal
from spray_planner.timing.problem import TimingGoal, TimingProblem
from spray_planner.timing.speed_band import INSIDE, SpeedBand
from spray_planner.timing.subproblems import Subproblems, fastest_traversal
from spray_planner.timing.trigger import TriggerSearch

_OFF_ENDS = 1.07  # from either end of the band
_EVENER = 0.004  # of the usual slowness; added, it takes a motion off the bounds on its changes


def within_band(
    subproblems: Subproblems, band: SpeedBand, trigger: TriggerSearch | None, goal: TimingGoal
) -> Subproblems:
    """The subproblems with this band, and the gun shut wherever the arm cannot get up to it."""
    constraints, deposition = subproblems.constraints, subproblems.response.deposition
    gun = subproblems.gun

    def capped(speed_m_s: float) -> Array:
        least = constraints.nozzle_pace * constraints.on_pieces(gun) / speed_m_s
        return fastest_traversal(constraints, subproblems.progress, least)

    open_m = deposition.travel * gun[deposition.piece]
    steady_m_s = deposition.strength * (deposition.spray_growth @ open_m) / subproblems.aim_um
    steady_m_s = np.clip(steady_m_s, _OFF_ENDS * band.slowest_m_s, band.fastest_m_s / _OFF_ENDS)
    inside = INSIDE * capped(INSIDE * steady_m_s)
    inside += _EVENER * np.median(inside)
    if (slow := gun & band.too_slow(constraints, inside)).any():
        if trigger is None:
            fault = f"the nozzle cannot keep to {band.slowest_m_s:.3f} m/s"
            xyz = constraints.node_xyz[slow.argmax()]
            raise refusal.gun_held_open(goal, "spray_speed_ratio", fault, xyz)
        if not (gun := trigger.without_brief(gun & ~slow)).any():
            raise refusal.no_burst(goal)
    return replace(
        subproblems, gun=gun, fastest=capped(band.fastest_m_s), band=band, in_band=inside
    )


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
