"""The production cycle: trusted states, the gun and the interlocks, for one run at a time."""

import math
from collections.abc import Sequence

import numpy as np

from spray_planner.execution.clocks import LONGEST_STEP_S, AwakeClock, Clocks
from spray_planner.execution.commands.command import Command
from spray_planner.execution.commands.task import RunTask
from spray_planner.execution.evidence.observer import RunObserver
from spray_planner.execution.following.lateness import LatenessWatch, too_late
from spray_planner.execution.following.run import Run, RunError
from spray_planner.execution.gun.signal import GunLink, GunSignal
from spray_planner.execution.gun.watch import Source, ValveWatch
from spray_planner.execution.lifecycle import RunState
from spray_planner.execution.link import Link
from spray_planner.execution.permit import Permit
from spray_planner.execution.settings import RunSettings
from spray_planner.execution.states.feed import StateFeed
from spray_planner.execution.states.state import ArmState, short_way
from spray_planner.execution.supervisor import Supervisor
from spray_planner.job.schema import Job
from spray_planner.kinematics.model.arm import Arm

ONLY_FALSE_S = 0.2
DISTRUST_S = 0.5
FRESH_REFERENCE_S = 0.2
WATCHDOG_MARGIN_S = 0.02  # a gap this much shorter than gun_timeout may have tripped it too


class Cycle:
    """Takes `state` from `preparing` to `judging`, and leaves the run's log with `observer`."""

    def __init__(self, link: Link, gun: GunLink, feed: StateFeed, clocks: Clocks) -> None:
        self.link, self.feed, self.state = link, feed, RunState()
        self._awake, self._awake_steady = AwakeClock(clocks.now), AwakeClock(clocks.steady)
        self.gun, self.permit = GunSignal(gun, clocks.now), Permit(self._awake)
        self.valve = ValveWatch(gun, self._awake, self._awake_steady)
        self.supervisor = Supervisor(link, self.state, self._switch, clocks.steady)
        self.observer: RunObserver | None = None
        self.lateness: LatenessWatch | None = None
        self.warnings: dict[str, str] = {}
        """Of the last run, by kind."""
        self.false_states = self._false_before = 0
        self._shutting_since: float | None = None

    def watch(self, arm: Arm) -> None:
        """Between runs. With other joints, nothing more can be learnt of the last run."""
        if self.feed.arm and self.feed.arm.names != arm.names:
            self.supervisor.forget()
        self.feed.watch(arm)

    def hindrance(self, state: ArmState, settings: RunSettings, sprays: bool) -> str:
        """Why no command may start from this state, or nothing."""
        feed, latency = self.feed, self.feed.latency
        assert feed.arm
        if feed.contested:
            return f"joint_states contradict each other: {feed.falsehood}"
        if feed.has_moved and not feed.has_stood:
            return (
                "the arm has been moving since this node started, perhaps on an earlier command. "
                "Let it come to rest."
            )
        if latency.clock == "shared" and latency.steady_s > settings.max_lateness:
            return too_late(latency, settings)
        reference = self.link.reference(feed.arm.names)
        if reference and not state.moving and feed.now() - reference.heard_s < FRESH_REFERENCE_S:
            apart = short_way(reference.position - state.position, feed.arm.continuous)
            apart = np.abs(np.nan_to_num(apart))
            if apart.max() > 4 * settings.max_tracking_error:
                return (
                    f"joint_states put {feed.arm.names[apart.argmax()]} {apart.max():.2f} from "
                    f"where the controller holds it.{feed.publishers()}"
                )
        return self.permit.objection(settings) or self.valve.objection(settings, sprays)

    def begin(
        self,
        task: RunTask,
        command: Command,
        plan_s: float,
        cell: tuple[Arm, Job, RunSettings],
        start_s: float,
    ) -> None:
        """Watch over a command that has just been sent, to start at `start_s` on our clock.

        It begins at the last state, and ends as a plan does that takes `plan_s`.
        """
        assert self.feed.state and self.feed.judge
        whole = command.whole
        plan_offset_s = whole.duration_s - plan_s
        run = Run(whole, self.feed.state, *cell, open_from_s=task.from_s + plan_offset_s)
        self.warnings, self._shutting_since = {}, None
        self.false_states, self._false_before = 0, self.feed.judge.false_count
        self.valve.begin(run.settings, task.sprays)
        self.observer = RunObserver(run, self.feed, self.valve, plan_offset_s)
        self.lateness = LatenessWatch(run, self.feed, self.link, start_s, self.warnings)
        self.supervisor.begin(run)
        if task.kind != "home":
            self.gun.select(run.brushes.brush)

    def read(
        self,
        stamp_s: float,
        names: Sequence[str],
        positions: Sequence[float],
        velocities: Sequence[float] = (),
    ) -> ArmState | None:
        """Take one joint message in. Returns the trusted state that it completes, if any."""
        self._wake()
        feed = self.feed
        feed.commanded = self.state.commanding or self.supervisor.braking is not None
        state = feed.read(stamp_s, names, positions, velocities, self.gun.looked_s)
        if state:
            self._observe(state)
        elif self.state.commanding and feed.judge and not feed.judge.believed:
            self._note_false_state()
        self._settle()
        return state

    def hear_valve(self, source: Source, is_open: bool, age_s: float = 0.0) -> None:
        """`age_s` is how old the report is by its sender's stamp, on whatever clock."""
        self._wake()
        waited_s = self.valve.hear(source, is_open, age_s)
        if self.observer and self.state.logging and source == self.valve.source:
            self.observer.note_report(is_open, self.gun.looked_s, waited_s)

    def switch_gun(self, lead_s: float) -> float:
        """Set the gun for `lead_s` from now. Returns the time from then to its next edge."""
        self._wake()
        return self.supervisor.switch_gun(self.feed.age_s + lead_s)

    def tick(self) -> None:
        """Call this at the heartbeat's rate, and when the permit is withdrawn."""
        self._wake()
        self.gun.beat()
        run, age_s = self.supervisor.run, self.feed.age_s
        if run and self.observer and self.state.logging:
            fault = self.valve.fault(run.settings, run.job.gun)
            if self.valve.source_silent(run.settings):
                self.observer.note_once("silence")
            if self.valve.deaf(run.settings):
                self.observer.note_once("deaf")
            if reason := self.permit.objection(run.settings) or fault:
                self.supervisor.fail(reason, age_s)
            if fault and self.valve.pending:
                self.state.end("failed", fault)
        self.supervisor.tick()
        self._settle()

    def stop(self) -> None:
        self._wake()
        self.supervisor.stop(self.feed.age_s)
        self.gun.beat()
        self._settle()

    def abandon(self) -> None:
        """End the log as it stands, as this process is about to end."""
        self.stop()
        if self.observer and self.state.logging:
            if self.state.phase != "shutting":
                self.state.end("failed", "the node ended before the run did")
                self.state.advance("release")
            self._end_log(self.observer, unsettled=self.valve.pending)

    def _wake(self) -> None:
        """Every call begins here, so that a stall is noticed before the gun is commanded again."""
        self._awake(), self._awake_steady()
        stall_s, was_open = self.gun.look()
        if stall_s > LONGEST_STEP_S:
            self.feed.stall_s = self.gun.looked_s - stall_s, self.gun.looked_s
            self._weigh_stall(stall_s, was_open)
        self.gun.beat_if_due()

    def _weigh_stall(self, stall_s: float, was_open: bool) -> None:
        run, age_s = self.supervisor.run, self.feed.age_s
        if not (run and self.observer and self.state.logging):
            return
        timeout_s = run.settings.gun_timeout or math.inf
        if stall_s < timeout_s - WATCHDOG_MARGIN_S:
            return
        starved = was_open or self.gun.open  # the latter, if it stalled as it opened the gun
        if starved:
            self.observer.note_gap()
        if starved or (run.started and run.edge_due(age_s)):
            self.supervisor.fail(
                f"the planner stalled for {stall_s:.2f} s where it was to spray, and gun_timeout "
                f"is {timeout_s:g} s. This computer is too busy, or the process was suspended",
                age_s,
                stalled=True,
            )

    def _observe(self, state: ArmState) -> None:
        feed, supervisor, run = self.feed, self.supervisor, self.supervisor.run
        assert feed.judge
        supervisor.distrusts_states = feed.now() - feed.judge.false_times_s[-1] < DISTRUST_S
        found_again = supervisor.blind
        supervisor.observe(state, feed.age_s)
        if not (run and self.observer and self.lateness):
            return
        # A state off the path may be false, until the next ones bear it out.
        doubtful = run.stray and (
            self.state.following or supervisor.distrusts_states or found_again
        )
        if (self.state.logging or found_again) and not doubtful:
            self.observer.note_state(state)
        if self.state.following:
            try:
                self.lateness.observe()
            except RunError as error:
                supervisor.fail(str(error), feed.age_s)

    def _settle(self) -> None:
        """Close the log once the valve has shut and the last paint has been seen to land."""
        run, observer, state = self.supervisor.run, self.observer, self.state
        if not (run and observer and self.state.logging) or state.following:
            return
        if self.supervisor.blind:
            observer.note_once("lost")
        if state.phase != "shutting":
            return
        if self._shutting_since is None:
            self._shutting_since = self._awake_steady()
        settings, valve = run.settings, self.valve
        seen = observer.log.last_seen_s >= observer.paint_until_s
        blind = self.supervisor.blind or self.feed.age_s > settings.joint_state_timeout
        patient = self._awake_steady() - self._shutting_since <= settings.controller_timeout
        if patient and (valve.pending or not (seen or blind)):
            return
        if valve.pending:
            state.end("failed", "the valve has not been seen to follow its last command")
        self._end_log(observer, unsettled=valve.may_open)

    def _end_log(self, observer: RunObserver, unsettled: bool) -> None:
        if unsettled:
            observer.note_once("unsettled")
        observer.note_once("end")
        self.state.advance("settle")

    def _switch(self, is_open: bool) -> None:
        """Every switching of the gun passes here, so that the log has it."""
        if is_open:  # the brush goes ahead of a trigger that opens, and after one that shuts
            self._select_brush()
        if self.gun.set(is_open) and self.observer:
            self.valve.note_gun(is_open)
            self.observer.note_command(is_open)
        self._select_brush()

    def _select_brush(self) -> None:
        run = self.supervisor.run
        if run and self.state.following and run.brushes.brush is not None:
            self.gun.select(run.brushes.brush)

    def _note_false_state(self) -> None:
        judge = self.feed.judge
        assert judge and self.lateness
        self.false_states = judge.false_count - self._false_before
        if "false" not in self.warnings or self.false_states in (10, 100):
            self.warnings["false"] = f"false joint states were ignored: {self.feed.falsehood}"
        if judge.false_in_a_row > 2 and self.feed.age_s > ONLY_FALSE_S + self.lateness.worst_s:
            self.supervisor.lose(f"no joint state can be trusted: {self.feed.falsehood}")
