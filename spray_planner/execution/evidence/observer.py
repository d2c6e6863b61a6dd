"""Writes a run's log as things happen."""

import math

from spray_planner.execution.evidence.log import EntryKind, Evidence, LogEntry, RunLog
from spray_planner.execution.following.run import Run
from spray_planner.execution.gun.watch import ValveWatch
from spray_planner.execution.states.feed import StateFeed
from spray_planner.execution.states.state import ArmState

HICCUP_S = 0.1  # a report may wait this long for us without a stall
BACKLOG_S = 1.0  # a report comes by three subscriptions, each of which has its queue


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
        self._set_backs = feed.set_backs
        self._reported = False
        self._reported_s = self._changed_s = feed.now()  # on our clock
        self.note_state(run.tracker.state)

    @property
    def place_s(self) -> float:
        """The plan's time at the arm's place."""
        return self._run.tracker.progress_s - self._plan_offset_s

    def note_state(self, state: ArmState) -> None:
        """One that has just come."""
        run, latency, drift_s = self._run, self._feed.latency, 0.0
        if self._settled_s:
            drift_s = self._at(self._feed.now()) - state.time_s - self._settled_s[1]
            if self._feed.set_backs == self._set_backs:  # then a state that seems late is late
                drift_s = min(drift_s, 0.0)
        elif not latency.wants_trail and run.started:
            self._settled_s = latency.skew_s, latency.steady_s
            if latency.unproven_s:
                self._note("unproven", since_s=self._feed.now() - latency.unproven_s)
        place_s = self.place_s if state is run.tracker.state else math.nan
        rate = 0.0 if run.standing else run.tracker.nominal_rate
        self.log.add(state.time_s, place_s, rate, drift_s, state.position)

    def note_command(self, is_open: bool) -> None:
        self._note("command", is_open, since_s=self._reported_s)
        self.paint_until_s = self.log.entries[-1].time_s + self.log.close_delay_s

    def note_gap(self) -> None:
        """The stall that has just ended was long enough to trip the valve's watchdog."""
        self._note("gap", since_s=self._feed.stall_s[0])

    def note_report(self, is_open: bool, now_s: float, waited_s: float) -> None:
        """Its sender's stamp is believed only as far back as this process has been held up."""
        stalled_s, woke_s = self._feed.stall_s
        earliest_s = (stalled_s if now_s - woke_s < BACKLOG_S else now_s) - HICCUP_S
        sent_s = max(now_s - waited_s, earliest_s, self._changed_s)
        if is_open != self._reported or "silence" in self._noted:
            self._noted.discard("silence")
            self._changed_s, since_s = sent_s, min(self._reported_s, sent_s)
            entry = LogEntry("report", self._at(sent_s), is_open, self._at(since_s))
            self.log.entries.append(entry)
            self.paint_until_s = max(self.paint_until_s, entry.time_s + self.log.close_delay_s)
        self._reported, self._reported_s = is_open, sent_s

    def note_once(self, kind: EntryKind) -> None:
        if kind not in self._noted:
            self._noted.add(kind)
            self._note(kind, since_s=self._reported_s if kind == "silence" else None)

    def _note(self, kind: EntryKind, is_open: bool = False, since_s: float | None = None) -> None:
        since_s = 0.0 if since_s is None else self._at(since_s)
        self.log.entries.append(LogEntry(kind, self._at(self._feed.now()), is_open, since_s))

    def _at(self, our_s: float) -> float:
        """That time on the states' clock. Once its skew is known, no false stamp can move this."""
        feed = self._feed
        if self._settled_s is None or feed.latency.simulated:
            return our_s + feed.time_s - feed.now()
        return our_s - self._settled_s[0]
