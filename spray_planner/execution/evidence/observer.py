"""Writes a run's log as things happen."""

import math

from spray_planner.execution.evidence.log import EntryKind, Evidence, LogEntry, RunLog
from spray_planner.execution.following.run import Run
from spray_planner.execution.gun.watch import ValveWatch
from spray_planner.execution.states.feed import StateFeed
from spray_planner.execution.states.state import ArmState

HICCUP_S = 0.1  # a report may wait this long for us without a stall
BACKLOG_S = 0.5


class RunObserver:
    """The plan starts `plan_offset_s` into the run's command."""

    def __init__(self, run: Run, feed: StateFeed, valve: ValveWatch, plan_offset_s: float) -> None:
        self._run, self._feed, self._plan_offset_s = run, feed, plan_offset_s
        evidence: Evidence = "confirmation" if valve.source and valve.confirms else "commands"
        self.log = RunLog(
            len(run.arm.names),
            run.job.gun.open_delay,
            run.job.gun.close_delay,
            run.settings.gun_timeout,
            valve.source,
            "feedback" if valve.source == "sensor" else evidence,
        )
        self.paint_until_s = -math.inf
        """When paint will have stopped, if the valve is shut."""
        self._noted: set[EntryKind] = set()
        self._settled_s: tuple[float, float] | None = None  # the clocks' skew, and the latency
        self._reported, self._reported_s = False, feed.time_s
        self._stall_s = -math.inf, -math.inf
        self.note_state(run.tracker.state)

    @property
    def place_s(self) -> float:
        """The plan's time at the arm's place."""
        return self._run.tracker.progress_s - self._plan_offset_s

    def note_state(self, state: ArmState) -> None:
        """One that has just come."""
        run, latency, drift_s = self._run, self._feed.latency, 0.0
        if self._settled_s:
            drift_s = self._now_s() - state.time_s - self._settled_s[1]
        elif not latency.wants_trail and run.started:
            self._settled_s = latency.skew_s, latency.steady_s
        place_s = self.place_s if state is run.tracker.state else math.nan
        rate = 0.0 if run.standing else run.tracker.nominal_rate
        self.log.add(state.time_s, place_s, rate, drift_s, state.position)

    def note_command(self, is_open: bool) -> None:
        self.log.entries.append(LogEntry("command", self._now_s(), is_open))
        self.paint_until_s = self._now_s() + self.log.close_delay_s

    def note_stall(self, duration_s: float, starved_valve: bool) -> None:
        """It has just ended."""
        now_s = self._now_s()
        self._stall_s = now_s - duration_s, now_s
        if starved_valve:
            self.log.entries.append(LogEntry("gap", now_s, since_s=now_s - duration_s))

    def note_report(self, is_open: bool, waited_s: float) -> None:
        """Its sender's stamp is believed only as far back as this process has been held up."""
        now_s, (stalled_s, woke_s) = self._now_s(), self._stall_s
        earliest_s = (stalled_s if now_s - woke_s < BACKLOG_S else now_s) - HICCUP_S
        time_s = max(now_s - waited_s, earliest_s, self._reported_s)
        if is_open != self._reported or "silence" in self._noted:
            self._noted.discard("silence")
            self.log.entries.append(LogEntry("report", time_s, is_open, self._reported_s))
            self.paint_until_s = max(self.paint_until_s, time_s + self.log.close_delay_s)
        self._reported, self._reported_s = is_open, time_s

    def note_once(self, kind: EntryKind) -> None:
        if kind not in self._noted:
            self._noted.add(kind)
            since_s = self._reported_s if kind == "silence" else 0.0
            self.log.entries.append(LogEntry(kind, self._now_s(), since_s=since_s))

    def _now_s(self) -> float:
        """On the states' clock. Once its skew is known, no false stamp can move this."""
        feed = self._feed
        if self._settled_s is None or feed.latency.simulated:
            return feed.time_s
        return feed.now() - self._settled_s[0]
