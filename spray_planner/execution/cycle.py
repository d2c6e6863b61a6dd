"""The production cycle: trusted states, one supervised run at a time, and what is left to paint."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from spray_planner.execution.commands.command import Command
from spray_planner.execution.commands.task import RunTask, spraying_after
from spray_planner.execution.interlocks import Interlocks
from spray_planner.execution.link import Link
from spray_planner.execution.measured import MeasuredRun
from spray_planner.execution.run import Run
from spray_planner.execution.settings import RunSettings
from spray_planner.execution.states.feed import StateFeed
from spray_planner.execution.states.state import ArmState, short_way
from spray_planner.execution.supervisor import FULL_RATE, Supervisor
from spray_planner.job.schema import Job
from spray_planner.kinematics.model.arm import Arm
from spray_planner.trajectory.spline import Trajectory

ONLY_FALSE_S = 0.2
DISTRUST_S = 0.5
TELLING_RAD_S = 0.05  # a slower arm's place says too little about the time
MOST_HIDDEN_S = 0.2  # more than any servo's lag
WORTH_SAYING_S = 0.03
LEAST_PAINT_S = 0.005
FRESH_REFERENCE_S = 0.2


@dataclass(eq=False)
class Workpiece:
    """The part in the booth, and how far it is painted."""

    identity: str
    plan: Trajectory
    painted_to_s: float = 0.0
    """In the plan's time."""
    runs: list[MeasuredRun] = field(default_factory=list)

    @property
    def painted_share(self) -> float:
        left_s = spraying_after(self.plan, self.painted_to_s)
        return 1.0 if left_s < LEAST_PAINT_S else 1 - left_s / self.plan.open_time_s


class Cycle:
    """`publishers` words who publishes the joint states, for messages."""

    def __init__(
        self,
        link: Link,
        set_gun: Callable[[bool], None],
        feed: StateFeed,
        clock: Callable[[], float] = time.monotonic,
        publishers: Callable[[], str] = lambda: "",
    ) -> None:
        self.link, self.feed, self.interlocks = link, feed, Interlocks(feed.now)
        self._set_gun, self._publishers = set_gun, publishers
        self.supervisor = Supervisor(link, self._switch, clock)
        self.workpiece: Workpiece | None = None
        self.task = RunTask()
        self.warnings: dict[str, str] = {}
        """Of the last run, by kind."""
        self.false_states = 0
        self.latency_s = 0.0
        self._sent_s = self._plan_offset_s = 0.0
        self._false_before = 0
        self._by_reference = False

    def hindrance(self, state: ArmState, settings: RunSettings) -> str:
        """Why no command may start from this state, or nothing."""
        feed, latency = self.feed, self.feed.latency
        assert feed.arm
        if feed.contested:
            return f"joint_states contradict each other: {self._falsehood()}"
        if feed.has_moved and not feed.has_stood:
            return (
                "the arm has been moving since this node started, perhaps on an earlier command. "
                "Let it come to rest."
            )
        if latency.clock == "shared" and latency.steady_s > settings.max_lateness:
            return self._too_late(settings)
        reference = self.link.reference(feed.arm.names)
        if reference and not state.moving and feed.now() - reference.heard_s < FRESH_REFERENCE_S:
            apart = np.abs(short_way(reference.position - state.position, feed.arm.continuous))
            if apart.max() > 4 * settings.max_tracking_error:
                return (
                    f"joint_states put {feed.arm.names[apart.argmax()]} {apart.max():.2f} from "
                    f"where the controller holds it.{self._publishers()}"
                )
        return self.interlocks.no_permit(settings) or self.interlocks.valve_not_ready(settings)

    def begin(
        self,
        task: RunTask,
        workpiece: Workpiece,
        command: Command,
        state: ArmState,
        cell: tuple[Arm, Job, RunSettings],
        start_s: float,
    ) -> None:
        """Watch over a command that has just been sent, to start at `start_s` on our clock."""
        whole = command.whole
        self.task, self.warnings, self._sent_s = task, {}, start_s
        self._plan_offset_s = whole.duration_s - workpiece.plan.duration_s
        run = Run(whole, state, *cell, open_from_s=task.from_s + self._plan_offset_s)
        if task.sprays:
            self.workpiece = workpiece
            workpiece.runs.append(run.measured)
        self.false_states, self.latency_s = 0, 0.0
        self._false_before = self.feed.judge.false_count if self.feed.judge else 0
        self.feed.latency.begin_run()
        self.feed.commanded = True
        self.supervisor.begin(run)

    def read(
        self,
        stamp_s: float,
        names: Sequence[str],
        positions: Sequence[float],
        velocities: Sequence[float] = (),
    ) -> ArmState | None:
        """Take one joint message in. Returns the trusted state that it completes, if any."""
        feed, supervisor = self.feed, self.supervisor
        feed.commanded = supervisor.phase in ("running", "stopping", "seeking")
        state = feed.read(stamp_s, names, positions, velocities)
        if state:
            assert feed.judge
            supervisor.distrusts_states = feed.now() - feed.judge.false_times_s[-1] < DISTRUST_S
            supervisor.observe(state, feed.age_s)
            if supervisor.phase == "running":
                self._judge_latency()
        elif feed.commanded and feed.judge and not feed.judge.believed:
            self._note_false_state()
        return state

    def tick(self) -> None:
        """Call this several times a second, and whenever an interlock's input changes."""
        supervisor, run = self.supervisor, self.supervisor.run
        if run and supervisor.phase in ("running", "finishing"):
            if reason := self.interlocks.no_permit(run.settings):
                supervisor.fail(reason, self.feed.age_s)
            elif fault := self.interlocks.valve_fault(run.settings, run.job.gun):
                supervisor.fail(fault, self.feed.age_s)
        supervisor.valve_pending = bool(run and self.interlocks.valve_pending(run.settings))
        supervisor.tick()

    def stop(self) -> None:
        self.supervisor.stop(self.feed.age_s)

    def _switch(self, is_open: bool) -> None:
        """Every switching of the gun passes here, so that the record has it."""
        self._set_gun(is_open)
        self.interlocks.note_gun(is_open)
        run = self.supervisor.run
        if run and run.note_gun(is_open, self.feed.age_s) and not is_open and self.workpiece:
            reached_s = run.painted_to_s - self._plan_offset_s
            self.workpiece.painted_to_s = max(self.workpiece.painted_to_s, reached_s)

    def _falsehood(self) -> str:
        assert self.feed.judge
        return f"{self.feed.judge.objection}.{self._publishers()}"

    def _note_false_state(self) -> None:
        judge = self.feed.judge
        assert judge
        self.false_states = judge.false_count - self._false_before
        if "false" not in self.warnings or self.false_states in (10, 100):
            self.warnings["false"] = f"false joint states were ignored: {self._falsehood()}"
        if judge.false_in_a_row > 2 and self.feed.age_s > ONLY_FALSE_S + self.latency_s:
            self.supervisor.lose(f"no joint state can be trusted: {self._falsehood()}")

    def _judge_latency(self) -> None:
        feed, latency, run = self.feed, self.feed.latency, self.supervisor.run
        assert run
        telling = run.started and np.abs(run.tracker.state.velocity).max() > TELLING_RAD_S
        if latency.wants_trail and telling:
            latency.note_trail(self._trail_s(run))
            if not latency.wants_trail:
                self._weigh_trail()
        late = latency.steady_s > run.settings.max_lateness
        run.held = late  # until the run has shown that it is the driver's clock that is behind
        if latency.settled:
            self.latency_s = max(self.latency_s, latency.steady_s)
            if late:
                self.supervisor.fail(self._too_late(run.settings), feed.age_s)

    def _trail_s(self, run: Run) -> float:
        """How long ago the command was where the last state has the arm."""
        now_s, progress_s = self.feed.now(), run.tracker.progress_s
        rate = 1.0 if FULL_RATE < run.tracker.rate < 1 / FULL_RATE else max(run.tracker.rate, 0.01)
        reference = self.link.reference(run.command.names)
        self._by_reference = bool(reference and run.explains(reference.time_s, reference.position))
        if reference and self._by_reference:
            return now_s - reference.heard_s + (reference.time_s - progress_s) / rate
        return now_s - self._sent_s - progress_s / rate

    def _weigh_trail(self) -> None:
        latency = self.feed.latency
        if latency.hidden_s > MOST_HIDDEN_S:
            late = (
                f"joint_states trail the command by {latency.hidden_s * 1e3:.0f} ms more than "
                "their stamps show"
            )
            if self._by_reference and latency.clock == "auto":
                advice = "If the servos really lag so, set driver_clock to shared or own"
                self.supervisor.fail(f"{late}, so they are late. {advice}", self.feed.age_s)
            elif latency.clock == "auto":
                self.warnings["hidden"] = (
                    f"{late}. If the controller did not start late, the gun switches late."
                )
        if latency.steady_s > WORTH_SAYING_S:
            self.warnings["late"] = (
                f"joint_states are {latency.steady_s * 1e3:.0f} ms late, which is allowed for."
            )
        elif abs(latency.skew_s) > WORTH_SAYING_S and latency.clock == "auto":
            self.warnings["skew"] = (
                f"the driver's clock is {abs(latency.skew_s):.3f} s "
                f"{'behind' if latency.skew_s > 0 else 'ahead of'} this computer's, which is "
                "allowed for."
            )

    def _too_late(self, settings: RunSettings) -> str:
        return (
            f"joint_states are {self.feed.latency.steady_s * 1e3:.0f} ms late, and max_lateness "
            f"is {settings.max_lateness:g} s. Look for a slow network or relay. If the driver's "
            "clock is behind instead, synchronise it or set driver_clock to own"
        )
