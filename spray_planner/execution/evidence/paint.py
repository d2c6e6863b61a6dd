"""When paint flowed in a run: by the valve's reports where there are any, else by the commands."""

from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array
from spray_planner.execution.evidence.log import Doubt, EntryKind, LogEntry, RunLog
from spray_planner.execution.gun.signal import BEAT_S

PROMPT_S = 0.03  # a report that follows the job's delay by no more than this bears it out
POLLED_S = 0.12  # a sensor that spoke this shortly before is one that samples the valve
JITTER_S, ORDER_S = 0.005, 0.02  # the usual error in a report's time, and the worst
MISSED_BEAT_S = 1.5 * BEAT_S
UNNOTICED_S = 20.0  # how long DDS takes to drop a subscriber that was killed
STALLED = "the planner stalled, and the valve may have shut by itself"
BETWEEN_REPORTS = "the valve switched between two reports of its sensor"


@dataclass(frozen=True, eq=False)
class PaintFlow:
    edges_s: Array
    """When paint started and stopped, in turn."""
    doubts: list[Doubt]

    @property
    def open_s(self) -> float:
        return float(self.edges_s[1::2].sum() - self.edges_s[::2].sum())

    def flowing(self, time_s: Array) -> Array:
        return np.searchsorted(self.edges_s, time_s, "right") % 2 == 1

    def within(self, start_s: float, end_s: float) -> Array:
        """K×2: the spans of flow between these times."""
        spans_s = np.clip(self.edges_s, start_s, end_s).reshape(-1, 2)
        return spans_s[spans_s[:, 1] > spans_s[:, 0]]


def paint_flow(log: RunLog) -> PaintFlow:
    ends_s = [each.time_s for each in log.of_kind("end")]
    end_s = max(ends_s or [log.last_seen_s, *(each.time_s for each in log.entries)])
    switches, doubts = _reported(log, end_s) if log.source else _commanded(log)
    edges_s: list[float] = []
    for time_s, opens in switches:
        if opens != len(edges_s) % 2:
            if edges_s and time_s <= edges_s[-1]:  # one that overtakes the last cancels it
                edges_s.pop()
            else:
                edges_s.append(time_s)
    if not ends_s:
        # The log is written with each heartbeat, so the watchdog has run from its end.
        since_s, end_s = end_s, end_s + log.gun_timeout_s + log.close_delay_s
        doubts.append(
            Doubt("the node was killed during the run", "valve", since_s, end_s + 0.1, True)
        )
    elif len(edges_s) % 2 or log.of_kind("unsettled"):
        doubts.append(Doubt("the valve was not seen to shut", "valve", end_s - 0.1, end_s, True))
    if any(not each.position for each in log.of_kind("stray")):
        cause = "the valve opened after the run, and the arm was not seen to have left"
        doubts.append(Doubt(cause, "valve", end_s - 0.1, end_s, True))
    if len(edges_s) % 2:
        edges_s.append(max(end_s, edges_s[-1]))
    return PaintFlow(np.array(edges_s), [each for each in doubts if each.end_s > each.start_s])


def _commands(log: RunLog) -> Iterator[tuple[int, LogEntry]]:
    """With the watchdog's shut after each gap, and each one's place in the log."""
    for k, entry in enumerate(log.entries):
        if entry.kind == "gap":
            yield k, entry._replace(time_s=min(entry.since_s + log.gun_timeout_s, entry.time_s))
        elif entry.kind == "command":
            yield k, entry


def _gap_doubt(log: RunLog, gap: LogEntry) -> Doubt:
    from_s = min(gap.since_s + log.gun_timeout_s, gap.time_s) + log.close_delay_s
    if any(c.open and gap.since_s <= c.time_s <= gap.time_s for c in log.of_kind("command")):
        from_s = gap.since_s  # that command may have gone out before the stall, or after it
    return Doubt(STALLED, "valve", from_s, gap.time_s + log.close_delay_s)


def _commanded(log: RunLog) -> tuple[list[tuple[float, bool]], list[Doubt]]:
    switches = [(each.time_s + log.delay_s(each.open), each.open) for _, each in _commands(log)]
    doubts = [_gap_doubt(log, gap) for gap in log.of_kind("gap")]
    for deaf in log.of_kind("deaf") if switches else ():
        since_s = max(deaf.time_s - UNNOTICED_S, switches[0][0])
        cause = "the listener on gun went away, and it is not known when"
        doubts.append(Doubt(cause, "valve", since_s, deaf.time_s + log.close_delay_s, True))
    return switches, doubts


class _Change(NamedTuple):
    """A reported change of the valve's state."""

    report: LogEntry
    due_s: float | None
    """When paint was to start or stop, by the command that it answers."""
    previous_s: float
    """When the change before it was reported."""


def _reported(log: RunLog, end_s: float) -> tuple[list[tuple[float, bool]], list[Doubt]]:
    commands, answered = list(_commands(log)), set()
    changes: list[_Change] = []
    is_open, previous_s, taken = False, -np.inf, -1
    for k, report in enumerate(log.entries):
        if report.kind != "report" or report.open == is_open:
            continue
        causes = (
            (j, each)
            for j, each in reversed(commands[: bisect(commands, (k,))])
            if j > taken and each.open == report.open and each.time_s <= report.time_s + ORDER_S
        )
        taken, command = next(causes, (taken, None))
        answered.add(taken)
        due_s = command.time_s + log.delay_s(report.open) if command else None
        changes.append(_Change(report, due_s, previous_s))
        is_open, previous_s = report.open, report.time_s
    edges = list((_sensed if log.source == "sensor" else _confirmed)(log, changes))
    switches = [(edge[0], each.report.open) for edge, each in zip(edges, changes, strict=True)]
    return switches, [*(doubt for _, doubt in edges if doubt), *_unreported(log, answered, end_s)]


def _sensed(log: RunLog, changes: list[_Change]) -> Iterator[tuple[float, Doubt | None]]:
    """A sensor may be upstream of the nozzle, so that it leads the paint by part of the delay."""
    leads = [
        0.0 if due_s is None else (due_s - report.time_s) / max(log.delay_s(report.open), 1e-3)
        for report, due_s, _ in changes
    ]
    usual_lead = min(sorted([0.0, 0.0, *leads])[-2], 1.0)  # that which at least two edges show
    for report, due_s, _ in changes:
        polled = report.time_s - report.since_s < POLLED_S
        earliest_s = report.since_s if polled else report.time_s
        latest_s = report.time_s + usual_lead * log.delay_s(report.open)
        if polled and not report.open and report is changes[-1].report and log.of_kind("deaf"):
            due_s = None  # a listener that ends shuts the valve, perhaps just ahead of our command
        if due_s is not None and earliest_s <= due_s <= latest_s + JITTER_S:
            # On time as far as the sensor can tell, which is no finer than its period.
            from_s = min(latest_s - (report.time_s - earliest_s), due_s)
            yield due_s, Doubt(BETWEEN_REPORTS, "valve", from_s, latest_s) if polled else None
        elif due_s is not None and due_s > latest_s:
            cause = "the valve switched sooner than its command explains"
            yield (earliest_s + due_s) / 2, Doubt(cause, "valve", earliest_s, due_s)
        else:
            from_s = earliest_s if polled else report.time_s - ORDER_S
            doubt = Doubt(BETWEEN_REPORTS, "valve", from_s, latest_s)
            prompt = not polled and due_s is not None and report.time_s - due_s <= PROMPT_S
            yield (earliest_s + report.time_s) / 2, None if prompt else doubt


def _confirmed(log: RunLog, changes: list[_Change]) -> Iterator[tuple[float, Doubt | None]]:
    """The output is set before its confirmation, and the paint follows within the job's delay."""
    for report, due_s, previous_s in changes:
        latest_s = report.time_s + log.delay_s(report.open)
        if due_s is None:
            cause = "the valve switched without a command"
            yield (report.time_s + latest_s) / 2, Doubt(cause, "valve", report.time_s, latest_s)
        elif not report.open and due_s - log.close_delay_s - report.since_s > MISSED_BEAT_S:
            # A valve node that is ending says nothing until its own shut is confirmed.
            cause = "the valve's reports had stopped before it was told to shut"
            yield (
                max(due_s, report.time_s),
                Doubt(cause, "valve", report.since_s, max(due_s, latest_s)),
            )
        elif (late_s := report.time_s - due_s) <= PROMPT_S:
            yield due_s, None
        else:
            key = "gun.open_delay" if report.open else "gun.close_delay"
            cause = f"the driver confirmed a write {late_s * 1e3:.0f} ms later than {key} allows"
            yield report.time_s, Doubt(cause, "valve", max(due_s, previous_s), latest_s)


def _unreported(log: RunLog, answered: set[int], end_s: float) -> Iterator[Doubt]:
    """What the reports leave open. A sensor that shows no change is believed, while it speaks."""

    def following(kind: EntryKind, k: int) -> LogEntry:
        later = (each for each in islice(log.entries, k + 1, None) if each.kind == kind)
        return next(later, LogEntry("end", end_s, since_s=-np.inf))

    is_open = silent = False
    for k, entry in enumerate(log.entries):
        if entry.kind == "report":
            is_open, silent = entry.open, False
        elif entry.kind == "silence":
            silent, until_s = True, following("report", k).time_s + log.close_delay_s
            asked = any(c.open and c.time_s > entry.since_s for c in log.of_kind("command"))
            if is_open or asked:
                yield Doubt("the valve's reports stopped", "valve", entry.since_s, until_s)
        elif entry.kind == "gap" and k not in answered and is_open:
            yield _gap_doubt(log, entry)
        elif entry.kind == "command" and k not in answered and entry.open != is_open and not silent:
            if log.source == "sensor":
                yield from _unsensed(log, entry, following("command", k))
            else:
                yield from _unconfirmed(log, entry, following("report", k))


def _unconfirmed(log: RunLog, command: LogEntry, report: LogEntry) -> Iterator[Doubt]:
    due_s = command.time_s + log.delay_s(command.open)
    if report.time_s > due_s + PROMPT_S:
        cause = "the driver did not confirm a write"
        yield Doubt(cause, "valve", due_s, report.time_s + log.close_delay_s)


def _unsensed(log: RunLog, command: LogEntry, reversal: LogEntry) -> Iterator[Doubt]:
    """The sensor never showed `command`. The valve may have followed just before its `reversal`."""
    due_s = command.time_s + log.delay_s(command.open)
    until_s = reversal.time_s + log.delay_s(not command.open)
    if reversal.time_s < due_s + POLLED_S / 2:
        yield Doubt(
            "the gun switched too briefly for the feedback to show", "valve", due_s, until_s
        )
    elif reversal.time_s - reversal.since_s < POLLED_S:
        cause = "the valve did not follow, unless it did so between two reports"
        yield Doubt(cause, "valve", max(reversal.since_s, due_s), until_s)
