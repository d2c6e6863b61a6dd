"""What was seen during one run, with nothing inferred. Times are on the joint states' clock."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from spray_planner.arrays import Array
from spray_planner.execution.gun.watch import Source

Evidence = Literal["commands", "confirmation", "feedback"]
"""What tells when the valve was open, from the weakest to the strongest."""
EntryKind = Literal[
    "command", "gap", "report", "silence", "deaf", "unsettled", "lost", "unproven", "end", "stray"
]

LEAST_STEP_S = 0.004
COLUMNS = ("time_s", "place_s", "rate", "drift_s")
"""Before the joints, in each row: the plan's time at the arm's place (NaN off the path), how fast
that advances, and by how much its stamp may have shifted since the run's start."""


class LogEntry(NamedTuple):
    """A `command` to the valve, a `report` of its state, or the `silence` of the reports: each with
    when their source last spoke before, `since_s`. A `gap` in the commands from `since_s` on.
    Nothing listens any more: `deaf`. A write that opens is still `unsettled` at the end. The joint
    states are `lost`, or their latency is `unproven`: one that is taken to be of `since_s` may be
    of `time_s`. After the `end`, the valve has let `stray` paint out: at the joints' `position`, if
    the arm was seen elsewhere."""

    kind: EntryKind
    time_s: float
    open: bool = False
    since_s: float = 0.0
    position: Sequence[float] = ()


class Doubt(NamedTuple):
    """A span in which the valve's state, or else the arm's place, is not known."""

    cause: str
    about: Literal["valve", "motion"]
    start_s: float
    end_s: float
    unbounded: bool = False
    """Whether paint may have landed outside that span, or anywhere within it."""


@dataclass(eq=False)
class RunLog:
    """It only grows. One that lacks an `end` was cut off by the node's death."""

    joint_count: int
    open_delay_s: float
    close_delay_s: float
    gun_timeout_s: float
    source: Source | None
    evidence: Evidence
    rows: "array[float]" = field(default_factory=lambda: array("d"))
    """End to end: `COLUMNS`, then the joints' positions."""
    entries: list[LogEntry] = field(default_factory=list)

    @property
    def width(self) -> int:
        return len(COLUMNS) + self.joint_count

    @property
    def table(self) -> Array:
        return np.array(self.rows).reshape(-1, self.width)

    @property
    def last_seen_s(self) -> float:
        return self.rows[-self.width] if self.rows else -np.inf

    def add(
        self, time_s: float, place_s: float, rate: float, drift_s: float, position: Array
    ) -> None:
        if time_s - self.last_seen_s >= LEAST_STEP_S:
            self.rows.extend([time_s, place_s, rate, drift_s, *position.tolist()])

    def of_kind(self, kind: EntryKind) -> list[LogEntry]:
        return [each for each in self.entries if each.kind == kind]

    def delay_s(self, opens: bool) -> float:
        return self.open_delay_s if opens else self.close_delay_s
