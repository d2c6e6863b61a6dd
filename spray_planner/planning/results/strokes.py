"""A plan's strokes, as a paint shop judges them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import describe_point
from spray_planner.deposition.specification import Check
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.job.shop import ShopLimits
from spray_planner.kinematics.inverse.posture import PostureTest
from spray_planner.kinematics.model.arm import Arm
from spray_planner.trajectory.spline import Trajectory
from spray_planner.trajectory.strokes import Burst, stroke_numbers
from spray_planner.trajectory.tool import ToolMotion

_ROUNDING = 1e-3
_STROKES_NAMED = 6


@dataclass(frozen=True)
class StrokeFigures:
    strokes: int
    bursts: int
    open_share: float
    """Of the cycle."""
    shortest_burst_m: float
    slowest_m_s: float
    fastest_m_s: float
    """With the gun open."""
    posture_changes: int | None
    """None without an arm."""

    @classmethod
    def of(cls, bursts: list[Burst], time_s: float, posture_changes: int | None) -> "StrokeFigures":
        return cls(
            len({each.stroke for each in bursts}),
            len(bursts),
            sum(each.end_s - each.start_s for each in bursts) / time_s,
            min((each.length_m for each in bursts), default=0.0),
            min((each.slowest_m_s for each in bursts), default=0.0),
            max((each.fastest_m_s for each in bursts), default=0.0),
            posture_changes,
        )


def posture_changes(arm: Arm, joints: Trajectory) -> list[int]:
    """The points of the motion at which the arm has just passed a singularity."""
    return list(map(int, PostureTest(arm).changes(joints.position)))


def posture_warnings(
    arm: Arm | None, joints: Trajectory | None, tool: ToolMotion
) -> Iterator[Diagnostic]:
    """For a generated path, which changes posture only where it must."""
    if not (changes := posture_changes(arm, joints) if arm and joints else []):
        return
    stroke = stroke_numbers(tool)
    numbers = list(dict.fromkeys(stroke[changes].tolist()))
    named = ", ".join(map(str, numbers[:_STROKES_NAMED])) + " and more" * (
        len(numbers) > _STROKES_NAMED
    )
    first, times = changes[0], f"{len(changes)} times" if changes[1:] else "once"
    yield Diagnostic(
        "arm.posture_change",
        f"The arm cannot reach every face in one posture, so its shoulder, elbow or wrist turns "
        f"over {times}, at stroke {named}; first at "
        f"{describe_point(tool.xyz[first])}. Check the hoses there. `spray-planner place` may find "
        "a better place for the part.",
        Location.at(tool.xyz[first], time_s=tool.time_s[first], stroke=stroke[first]),
    )


def loosened_warning(usual: ShopLimits, stated: ShopLimits, refusal: Diagnostic) -> Diagnostic:
    """That the `usual` limits met with this refusal, so only the `stated` ones hold."""
    own = stated.by_key
    dropped = [
        f"limits.{key} {value:g}" for key, value in usual.by_key.items() if value != own[key]
    ]
    return Diagnostic(
        "limits.loosened",
        f"The default limits on strokes ({', '.join(dropped)}) do not hold in this plan, so look "
        f"at its bursts and speeds. With them, {refusal.text.partition('. ')[0].rstrip('.')}.",
        refusal.where,
    )


def shop_checks(shop: ShopLimits, bursts: list[Burst]) -> Iterator[Check]:
    if not bursts:
        return
    if shop.speed_ratio:
        slow, fast = min(bursts, key=lambda b: b.slowest_m_s), max(b.fastest_m_s for b in bursts)
        text = (
            f"With the gun open the nozzle runs at {slow.slowest_m_s:.3f} to {fast:.3f} m/s; the "
            f"fastest may be {shop.speed_ratio:g} times the slowest."
        )
        met = fast <= shop.speed_ratio * slow.slowest_m_s * (1 + _ROUNDING)
        where = Location(key="limits.spray_speed_ratio", stroke=slow.stroke)
        yield Check("limits.spray_speed_ratio", text, met, where)
    if shop.min_burst_m:
        short = bursts[int(np.argmin([each.length_m for each in bursts]))]
        text = (
            f"The shortest burst, on stroke {short.stroke}, is {short.length_m:.3f} m long; the "
            f"least allowed is {shop.min_burst_m:g} m."
        )
        met = short.length_m >= shop.min_burst_m * (1 - _ROUNDING)
        yield Check(
            "limits.min_burst", text, met, Location(key="limits.min_burst", stroke=short.stroke)
        )
