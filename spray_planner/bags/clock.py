"""The order and the times of a topic's messages, whose stamps may be zero, repeated or set back."""

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.diagnostics import Diagnostic, Location

_FEWEST_TICKS = 10
_JUMP_S = 0.5
_MOST_OVERTAKEN = 10  # messages


def sound_times(times_s: Array, values: Array, topic: str) -> tuple[Array, Array, list[Diagnostic]]:
    """Rising times, the rows that have them, and warnings.

    `times_s` is K×2, of recording and stamped, in the order of recording. A stamp is believed where
    it runs on as the recording does.
    """
    keep = _in_order(times_s[:, 1], values)
    recorded_s, stamped_s = times_s[keep].T
    stamp_steps, recorded_steps = np.diff(stamped_s), np.maximum(np.diff(recorded_s), 0)
    ticks = stamp_steps > 0
    if ticks.sum() < min(_FEWEST_TICKS, len(keep) / 2):
        recorded_s, first = np.unique(recorded_s, return_index=True)
        return recorded_s, keep[first], []
    tick = np.r_[0, np.flatnonzero(stamp_steps) + 1]
    by_stamp, by_recording = np.diff(stamped_s[tick]), np.diff(recorded_s[tick])
    rate = np.median(by_stamp) / max(float(np.median(by_recording)), 1e-9)
    # A bag that a program wrote in one go has no times of recording to compare with.
    expected = by_recording * rate if 0.02 < rate < 50 else np.maximum(by_stamp, 0)
    jumped = (by_stamp < 0) | (by_stamp > 10 * expected + _JUMP_S)
    usual_s = np.median(np.abs(by_stamp))
    steps = np.where(jumped, np.where(expected > 0, expected, usual_s), by_stamp)
    # Messages that share a stamp are spread over the time until the next.
    end = len(keep) - 1 + 1e-9
    last_s = recorded_steps[tick[-1] :].sum() or usual_s * (end - tick[-1]) / np.diff(tick).mean()
    time_s = np.interp(np.arange(len(keep)), np.r_[tick, end], np.cumsum([0, *steps, last_s]))
    warnings = []
    if jumped.any():
        k = int(jumped.argmax())
        warnings.append(
            Diagnostic(
                "bag.stamps",
                f"The stamps on {topic} jump {'back' if by_stamp[k] < 0 else 'ahead'} by "
                f"{abs(by_stamp[k]):.3g} s at {time_s[tick[k]]:.1f} s"
                f"{f', and {jumped.sum() - 1} times more' if jumped.sum() > 1 else ''}. The "
                "messages are taken in the order and at the pace at which they were recorded.",
                Location(time_s=float(time_s[tick[k]])),
            )
        )
    return time_s, keep, warnings


def gap_warnings(time_s: Array, xyz: Array, topic: str) -> list[Diagnostic]:
    """Where the nozzle moved on while no message came."""
    steps_s, steps_m = np.diff(time_s), lengths(np.diff(xyz, axis=0))
    if len(steps_s) < 2:
        return []
    gaps = (steps_s > max(_JUMP_S, 10 * np.median(steps_s))) & (steps_m > 0.02)
    if not gaps.any():
        return []
    k = int(np.where(gaps, steps_m, 0).argmax())
    more = f" There are {gaps.sum() - 1} more such gaps." if gaps.sum() > 1 else ""
    return [
        Diagnostic(
            "bag.gap",
            f"{topic} has a gap: it is silent for {steps_s[k]:.1f} s from {time_s[k]:.1f} s, "
            f"while the nozzle moves {steps_m[k]:.2f} m. That stretch is taken to be "
            f"straight.{more}",
            Location(time_s=float(time_s[k])),
        )
    ]


def _in_order(stamped_s: Array, values: Array) -> Array:
    """The rows without repeats. Those that only overtook each other on the way are put back."""
    order = np.argsort(stamped_s, kind="stable")
    local = np.abs(order - np.arange(len(order))).max(initial=0) <= _MOST_OVERTAKEN
    if not local or _travel(values[order]) > _travel(values):
        order = np.arange(len(order))
    again = (np.diff(stamped_s[order]) == 0) & ~np.diff(values[order], axis=0).any(axis=1)
    few = 2 * again.sum() <= len(order) and len(np.unique(stamped_s)) > _FEWEST_TICKS
    return order[np.r_[True, ~(again & few)]]


def _travel(values: Array) -> float:
    return float(lengths(np.diff(values, axis=0)).sum())
