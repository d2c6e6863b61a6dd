"""When paint flowed in a run: by the valve's reports where there are any, else by the commands."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array
from spray_planner.execution.evidence.log import Doubt, LogEntry, RunLog

PROMPT_S = 0.03  # a report that follows the job's delay by no more than this bears it out
POLLED_S = 0.12  # a sensor that spoke this shortly before is one that samples the valve
ORDER_S = 0.02  # the error in a report's time
UNNOTICED_S = 20.0  # how long DDS takes to drop a subscriber that was killed
KILLED_S = 0.1  # from the last that reached the disk until the node's death, about
STALLED = "the planner stalled, and the valve may have shut by itself"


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
    end_s = max([log.last_seen_s if not log.of_kind("end") else 0.0, *(e[1] for e in log.entries)])
    switches, doubts = _reported(log, end_s) if log.source else _commanded(log)
    edges_s: list[float] = []
    for time_s, opens in switches:
        if opens != len(edges_s) % 2:
            if edges_s and time_s <= edges_s[-1]:  # one that overtakes the last cancels it
                edges_s.pop()
            else:
                edges_s.append(time_s)
    if not log.of_kind("end") and (len(edges_s) % 2 or not log.of_kind("halt")):
        since_s, end_s = end_s, end_s + KILLED_S + log.gun_timeout_s + log.close_delay_s
        doubts.append(Doubt("the node was killed during the run", "valve", since_s, end_s, True))
    elif len(edges_s) % 2 or log.of_kind("unsettled"):
        doubts.append(Doubt("the valve was not seen to shut", "valve", end_s - 0.1, end_s, True))
    if len(edges_s) % 2:
        edges_s.append(max(end_s, edges_s[-1]))
    return PaintFlow(np.array(edges_s), doubts)


def _commands(log: RunLog) -> Iterator[tuple[int, LogEntry]]:
    """With the watchdog's shut after each gap, and each one's place in the log."""
    for k, entry in enumerate(log.entries):
        if entry.kind == "gap":
            yield k, entry._replace(time_s=min(entry.since_s + log.gun_timeout_s, entry.time_s))
        elif entry.kind == "command":
            yield k, entry


def _gap_doubt(log: RunLog, gap: LogEntry) -> Doubt:
    shut_s = min(gap.since_s + log.gun_timeout_s, gap.time_s)
    return Doubt(STALLED, "valve", shut_s + log.close_delay_s, gap.time_s + log.close_delay_s)


def _commanded(log: RunLog) -> tuple[list[tuple[float, bool]], list[Doubt]]:
    switches = [(each.time_s + log.delay_s(each.open), each.open) for _, each in _commands(log)]
    doubts = [_gap_doubt(log, gap) for gap in log.of_kind("gap")]
    for deaf in log.of_kind("deaf") if switches else ():
        since_s = max(deaf.time_s - UNNOTICED_S, switches[0][0])
        cause = "the listener on gun went away, and it is not known when"
        doubts.append(Doubt(cause, "valve", since_s, deaf.time_s + log.close_delay_s, True))
    return switches, doubts


def _reported(log: RunLog, end_s: float) -> tuple[list[tuple[float, bool]], list[Doubt]]:
    commands, answered = list(_commands(log)), set()
    switches: list[tuple[float, bool]] = []
    doubts: list[Doubt] = []
    is_open, changed_s, taken = False, -np.inf, -1
    for k, report in enumerate(log.entries):
        if report.kind != "report" or report.open == is_open:
            continue
        causes = (
            (j, each)
            for j, each in reversed(commands)
            if taken < j < k and each.open == report.open and each.time_s <= report.time_s + ORDER_S
        )
        taken, command = next(causes, (taken, None))
        answered.add(taken)
        due_s = command.time_s + log.delay_s(report.open) if command else None
        edge = _sensed if log.source == "sensor" else _confirmed
        time_s, doubt = edge(log, report, due_s, changed_s)
        switches.append((time_s, report.open))
        doubts += [doubt] if doubt else []
        is_open, changed_s = report.open, report.time_s
    return switches, doubts + list(_unreported(log, answered, end_s))


def _sensed(
    log: RunLog, report: LogEntry, due_s: float | None, _: float
) -> tuple[float, Doubt | None]:
    """Paint never comes sooner after its command than the job says: a sensor may be upstream."""
    earliest_s = report.since_s if report.time_s - report.since_s < POLLED_S else report.time_s
    if due_s is not None and due_s >= earliest_s:
        return due_s, None
    doubt = Doubt("the valve switched between two reports", "valve", earliest_s, report.time_s)
    prompt = due_s is not None and report.time_s - due_s <= PROMPT_S
    return (earliest_s + report.time_s) / 2, None if prompt else doubt


def _confirmed(
    log: RunLog, report: LogEntry, due_s: float | None, changed_s: float
) -> tuple[float, Doubt | None]:
    """The output is set before its confirmation, and the paint follows within the job's delay."""
    latest_s = report.time_s + log.delay_s(report.open)
    if due_s is None:
        cause = "the valve switched without a command"
        return (report.time_s + latest_s) / 2, Doubt(cause, "valve", report.time_s, latest_s)
    if (late_s := report.time_s - due_s) <= PROMPT_S:
        return due_s, None
    key = "gun.open_delay" if report.open else "gun.close_delay"
    cause = f"the driver confirmed a write {late_s * 1e3:.0f} ms later than {key} allows"
    return report.time_s, Doubt(cause, "valve", max(due_s, changed_s), latest_s)


def _unreported(log: RunLog, answered: set[int], end_s: float) -> Iterator[Doubt]:
    """What the reports leave open. A sensor that shows no change is believed, while it speaks."""
    is_open = silent = False
    for k, entry in enumerate(log.entries):
        if entry.kind == "report":
            is_open, silent = entry.open, False
            continue
        later = (each for each in log.entries[k:] if each.kind == "report")
        until_s = next((each.time_s for each in later), end_s) + log.close_delay_s
        if entry.kind == "silence":
            silent = True
            asked = any(c.open and c.time_s > entry.since_s for c in log.of_kind("command"))
            if is_open or asked:
                yield Doubt("the valve's reports stopped", "valve", entry.since_s, until_s)
        elif entry.kind == "gap" and k not in answered and is_open:
            yield _gap_doubt(log, entry)
        elif entry.kind == "command" and k not in answered and entry.open != is_open and not silent:
            due_s = entry.time_s + log.delay_s(entry.open)
            if log.source == "valve_node" and until_s > due_s + PROMPT_S + log.close_delay_s:
                yield Doubt("the driver did not confirm a write", "valve", due_s, until_s)
