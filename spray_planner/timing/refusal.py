"""Why no timing exists: the demand that fails, where, and the nearest value that works."""

import math
from dataclasses import replace

from spray_planner.arrays import Array, describe_point
from spray_planner.deposition.specification import film_checks, nominal_reached
from spray_planner.diagnostics import NOWHERE, Location
from spray_planner.errors import InfeasibleError
from spray_planner.timing.deposition import Deposition
from spray_planner.timing.problem import TimingGoal
from spray_planner.timing.window import Window

_MARGIN = 0.004  # a value that we suggest must work when it is tried
_FASTEST_MARGIN = 1.02  # more where the arm would have to run at its limits throughout


def rounded(value: float, up: bool) -> float:
    """A suggested value, with a margin, in three or four figures."""
    if value <= 0:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(value / 3)) - 2)
    steps = (
        math.ceil(value * (1 + _MARGIN) / unit) if up else math.floor(value * (1 - _MARGIN) / unit)
    )
    return float(f"{steps * unit:.6g}")


def too_little_time(goal: TimingGoal, least_s: float, reason: str) -> InfeasibleError:
    enough_s = rounded(least_s, up=True)
    return InfeasibleError(
        f"max_time {goal.max_time:g} s cannot be met: {reason}. The least that can be met is "
        f"{enough_s:g} s.",
        code="max_time",
        where=Location(key="max_time"),
        overrides={"max_time": enough_s},
    )


def too_much_paint(goal: TimingGoal, thinnest_mean_um: float, tightest: str) -> InfeasibleError:
    thinnest_um = _FASTEST_MARGIN * thinnest_mean_um
    share, enough_um = (goal.film.target_um or 0) / thinnest_um, rounded(thinnest_um, up=True)
    lower_flow = _lower_flows(goal, share)
    if min(lower_flow.values(), default=0) < goal.least_flow:
        lower_flow = {}
    return InfeasibleError(
        f"film.target_um {goal.film.target_um:g} cannot be met: at the limits of speed and "
        f"acceleration the gun still lays a mean of {thinnest_mean_um:.2f} µm. The limit that "
        f"binds most is {tightest}. Raise the target to {enough_um:g}, or "
        f"{_lower_flow(goal, share)}; with a still lower flow the film can be evened out.",
        code="film.flow_too_high",
        where=Location(key="film.target_um"),
        overrides=lower_flow or {"film.target_um": enough_um},
    )


def no_burst(goal: TimingGoal) -> InfeasibleError:
    """The shop's limits keep the gun shut everywhere."""
    keys = {f"limits.{key}": value for key, value in goal.shop.by_key.items() if value}
    return InfeasibleError(
        f"no stretch of the path may be sprayed with "
        f"{' and '.join(f'{key} {value:g}' for key, value in keys.items())}: each is too short or "
        "too slow. Loosen these, or teach longer strokes.",
        code="limits.shop",
        where=Location(key=next(iter(keys), None)),
        overrides=dict.fromkeys(keys),
    )


def gun_held_open(goal: TimingGoal, key: str, fault: str, xyz: Array) -> InfeasibleError:
    """A shop's limit needs the gun shut where the job does not let the planner shut it."""
    return InfeasibleError(
        f"limits.{key} cannot be met: {fault} at {describe_point(xyz)}, and gun.trigger: "
        f"{goal.trigger} keeps the gun open there. Set gun.trigger: auto, or loosen the limit.",
        code="limits.shop",
        where=replace(Location.at(xyz), key=f"limits.{key}"),
        overrides={"gun.trigger": "auto"},
    )


def outside_window(
    goal: TimingGoal,
    deposition: Deposition,
    window: Window,
    nearest_um: Array,
    fastest_um: Array | None,
) -> InfeasibleError:
    """`nearest_um` is the film that comes nearest, and `fastest_um` that of the fastest motion."""
    wanted, coatable = goal.film, window.coatable
    checks = film_checks(wanted, nearest_um, deposition.surface, deposition.counted, coatable)
    failed = [check for check in checks if not check.met]
    missed, where = " ".join(check.text for check in failed), failed[0].where if failed else NOWHERE
    if deposition.surface.regions:
        return InfeasibleError(
            f"the job's film and regions cannot all be met on this path. On the nearest timing: "
            f"{missed or 'the film only just touches a window.'} Widen that window, or give the "
            "region a margin.",
            code="film.window",
            where=where,
        )
    low, high = nearest_um * (1 - window.margin), nearest_um.max() * (1 + window.margin)
    keys, values = [], {}
    if wanted.min_um and low[coatable].min() < wanted.min_um:
        keys.append(f"film.min_um {wanted.min_um:g}")
        values["min_um"] = rounded(low[coatable].min(), up=False)
    if wanted.max_um and high > wanted.max_um:
        keys.append(f"film.max_um {wanted.max_um:g}")
        values["max_um"] = rounded(high, up=True)
    if wanted.max_wet_um and high / goal.solids > wanted.max_wet_um:
        keys.append(f"film.max_wet_um {wanted.max_wet_um:g}")
        values["max_wet_um"] = rounded(high / goal.solids, up=True)
    if wanted.rule and wanted.nominal_um:
        reached = nominal_reached(wanted.rule, low[coatable], deposition.surface.area_m2[coatable])
        if reached < wanted.nominal_um:
            keys.append(f"film.rule {wanted.rule} with nominal_um {wanted.nominal_um:g}")
            values["nominal_um"] = rounded(reached, up=False)
    if not keys:
        return InfeasibleError(
            "no timing was found that meets all of the job's film demands",
            code="film.infeasible",
            where=where,
        )
    beside = f" with film.target_um {wanted.target_um:g}" if wanted.target_um else ""
    message = (
        f"{' and '.join(keys)} cannot be met{beside} on this path. On the nearest timing: "
        f"{missed or 'the film only just touches the window.'} The nearest that works is "
        f"{' with '.join(f'{key} {value:g}' for key, value in values.items())}."
    )
    if fastest_um is not None and wanted.max_um and fastest_um.max() > wanted.max_um:
        message += (
            f" Even the fastest motion lays {fastest_um.max():.1f} µm at "
            f"{describe_point(deposition.surface.points[fastest_um.argmax()])}: "
            f"{_lower_flow(goal, wanted.max_um / fastest_um.max())} or less."
        )
    if "max_wet_um" in values:
        message += " One more coat would make each thinner."
    if goal.shop.speed_ratio:
        message += f" A limits.spray_speed_ratio above {goal.shop.speed_ratio:g} may also help."
    overrides = {f"film.{key}": value for key, value in values.items()}
    return InfeasibleError(message, code="film.window", where=where, overrides=overrides)


def _lower_flows(goal: TimingGoal, share: float) -> dict[str, float]:
    return {key: rounded(value * share, up=False) for key, value in goal.flows.items()}


def _lower_flow(goal: TimingGoal, share: float) -> str:
    if flows := _lower_flows(goal, share):
        beyond = " (below gun.flow_range)" * (min(flows.values()) < goal.least_flow)
        return f"lower {' and '.join(f'{key} to {flow:g}' for key, flow in flows.items())}{beyond}"
    return f"lower the gun's flow to {rounded(100 * share, up=False):g}% of what it is"
