"""The running service: one run at a time, from its request to its record."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timezone

from spray_planner.errors import SprayPlannerError
from spray_planner.execution.commands.command import Command
from spray_planner.execution.commands.moves import as_sent
from spray_planner.execution.cycle import Cycle
from spray_planner.execution.evidence.film import JudgedFilm
from spray_planner.execution.evidence.log import RunLog
from spray_planner.execution.evidence.motion import paint_ml
from spray_planner.execution.evidence.record import RunRecord
from spray_planner.execution.evidence.workpiece import Workpiece
from spray_planner.execution.gun.watch import Source
from spray_planner.execution.states.feed import StateFeed
from spray_planner.execution.states.state import ArmState
from spray_planner.execution.supervisor import MOST_BLIND_S
from spray_planner.kinematics.model.arm import Arm
from spray_planner.service.events import Emit, Notice, RunEnded, RunSent
from spray_planner.service.planning.requests import RunnablePlan
from spray_planner.service.running.keeper import PartKeeper
from spray_planner.service.running.ports import CellPorts
from spray_planner.service.running.start import PendingStart, RunRequest, StartContext
from spray_planner.service.running.store import RunStore, record_folder
from spray_planner.service.settings import CellSettings
from spray_planner.service.worker import TaskRunner


@dataclass(frozen=True, eq=False)
class _SentRun:
    request: RunRequest
    plan: RunnablePlan
    workpiece: Workpiece | None
    """The part that it is to paint."""
    log: RunLog
    sent_s: float

    @property
    def has_sprayed(self) -> bool:
        return self.workpiece is not None and self.log in self.workpiece.runs[-1:]


class RunningService:
    """Give it the joint states and the valve's reports, and `cycle` the permit and the controller's
    answers. `ended` hears the record of each run, with the request that began it."""

    def __init__(
        self,
        ports: CellPorts,
        settings: Callable[[], CellSettings],
        worker: TaskRunner,
        emit: Emit,
        ended: Callable[[RunRequest, RunRecord], None],
    ) -> None:
        self.ports, self._settings, self._worker = ports, settings, worker
        self._emit, self._ended = emit, ended
        self.feed = StateFeed(ports.clocks, ports.publishers)
        self.cycle = Cycle(ports.controllers, ports.gun, self.feed, ports.clocks)
        self.state = self.cycle.state
        self.store = RunStore(ports.name, record_folder(settings().record_folder))
        self.keeper = PartKeeper(self.store)
        self.record: RunRecord | None = None
        """Of the last run that was sent."""
        self.runs = 0
        """How many commands have been sent."""
        self._context = StartContext(
            self.cycle, ports, self.store, worker, settings, self._send, self._refuse
        )
        self._starting: PendingStart | None = None
        self._sent: _SentRun | None = None
        self._painted_at = ports.clocks.steady()  # a part from before a restart may be that fresh
        if leftover := self.keeper.leftover:
            emit(Notice(f"{leftover}. Call ~/resume to finish it, or ~/discard to give it up."))

    @property
    def painted_share(self) -> float | None:
        """Of the part that is being painted, or was last."""
        workpiece, observer = self.keeper.workpiece, self.cycle.observer
        painting = self._sent and self._sent.has_sprayed and self.state.following
        if workpiece and observer and painting:
            return workpiece.share_at(max(observer.place_s, workpiece.painted_to_s))
        return workpiece.painted_share if workpiece else None

    def dried_to_s(self, workpiece: Workpiece) -> float:
        """The plan's time that would have come by now, had the part's last run gone on."""
        return workpiece.left_at_s + self.ports.clocks.steady() - self._painted_at

    def watch(self, arm: Arm) -> None:
        """Follow this arm's states from now on, so that they are trusted by the time of a run."""
        if not (self.state.busy or self.state.unbraked or self.cycle.supervisor.braking):
            self.cycle.watch(arm)

    def start(self, request: RunRequest) -> None:
        self.state.advance("request")
        self._starting = PendingStart(request, self._context)

    def stop(self) -> None:
        self.cycle.stop()
        self._refuse("stopped before the command was sent.")
        self._keep_up()

    def read(
        self,
        stamp_s: float,
        names: Sequence[str],
        positions: Sequence[float],
        velocities: Sequence[float] = (),
    ) -> ArmState | None:
        """Take one joint message in. Returns the trusted state that it completes, if any."""
        was_blind = self.cycle.supervisor.blind
        state = self.cycle.read(stamp_s, names, positions, velocities)
        if state and was_blind and self._sent and self._sent.has_sprayed:
            self.keeper.reckon()  # the arm may have halted short of where it was taken to be
        if state and self._starting:
            self._starting.observe(state)
        if state and self.cycle.valve.said_open:
            self._note_open_valve()
        self._keep_up()
        return state

    def hear_valve(self, source: Source, is_open: bool, age_s: float = 0.0) -> None:
        """`age_s` is how old the report is by its sender's stamp."""
        self.cycle.hear_valve(source, is_open, age_s)
        if is_open:
            self._note_open_valve()

    def switch_gun(self, lead_s: float) -> float:
        """Set the gun for `lead_s` from now. Returns the time from then to its next edge."""
        wait_s = self.cycle.switch_gun(lead_s)
        if self.cycle.gun.open:
            self._adopt()
        return wait_s

    def tick(self) -> None:
        """Call this at the heartbeat's rate."""
        settings = self._settings()
        self.feed.latency.clock = settings.driver_clock
        self.ports.controllers.tick(settings.controller_timeout)
        self.cycle.tick()
        self.store.append()
        if self._starting:
            self._starting.tick()
        self._keep_up()

    def use_settings(self) -> None:
        """Take up another record_folder, between runs."""
        if not self.state.busy:
            self.keeper.use_folder(record_folder(self._settings().record_folder))

    def close(self) -> None:
        self.cycle.abandon()
        self._keep_up()
        if self.state.phase == "judging":
            self._close(SprayPlannerError("the node ended first.", code="cancelled"))
        self.store.close()

    def _refuse(self, reason: str) -> None:
        if self._starting:
            starting, self._starting = self._starting, None
            starting.abandon()
            self.state.advance("refuse")
            starting.request.sent(False, reason)

    def _send(self, starting: PendingStart, command: Command) -> None:
        request, plan, controllers = starting.request, starting.plan, self.ports.controllers
        assert plan
        self._starting, settings, task = None, self._settings(), request.task
        leeway_s = settings.pause_timeout + 10 * command.plan.duration_s
        start_s = controllers.start(as_sent(command.head), command.settling is None, leeway_s)
        cell = plan.arm, plan.job, settings
        self.cycle.begin(task, command, plan.joints.duration_s, cell, start_s)
        assert self.cycle.observer
        log, now = self.cycle.observer.log, datetime.now(timezone.utc)
        self._sent = _SentRun(request, plan, starting.workpiece, log, self.ports.clocks.now())
        self.record = RunRecord(
            self.ports.name.namespace,
            plan.identity,
            task.kind,
            task.dry_speed is not None,
            _iso(now),
            evidence=log.evidence if task.sprays else None,
            verdict=plan.verdict,
        )
        self.store.open_record(self.record, now)
        self.runs += 1
        text = f"sent {len(as_sent(command.whole).time_s)} points to {controllers.name}: "
        if task.kind == "home":
            text += f"a move home of {command.head.duration_s:.2f} s."
        else:
            text += (
                f"an approach of {command.head.duration_s:.2f} s, then the plan's "
                f"{command.plan.duration_s:.2f} s{'' if task.sprays else ', dry'}. "
                f"It is plan {plan.identity}."
            )
        brush = self.cycle.gun.brush
        if task.sprays and brush and not self.ports.gun.brush_listened_to:
            warning = f"nothing listens on brush, so the gun is taken to be set to brush {brush}."
            self.cycle.warnings["brush"] = warning
            text += f"\nwarning: {warning}"
        if task.kind == "paint" and task.sprays and (leftover := self.keeper.leftover):
            warning = f"{leftover}, and is given up once the gun opens. ~/resume would finish it."
            self.cycle.warnings["leftover"] = warning
            text += f"\nwarning: {warning}"
        self._emit(RunSent(task, text))
        request.sent(True, text)

    def _adopt(self) -> None:
        sent = self._sent
        if sent and sent.workpiece and not sent.has_sprayed:
            self.keeper.adopt(sent.workpiece, sent.log, sent.plan.posture)

    def _note_open_valve(self) -> None:
        sent, feed = self._sent, self.feed
        if sent and sent.workpiece and self.state.logging:
            self._adopt()  # a valve may open unasked
            return
        judging = self.state.phase == "judging" and bool(sent and sent.has_sprayed)
        seen = feed.state if feed.age_s < MOST_BLIND_S else None
        self.keeper.note_stray_paint(seen.position if seen else None, judging)

    def _keep_up(self) -> None:
        """Have the film judged, once the cycle has closed the run's log."""
        sent, record, cycle = self._sent, self.record, self.cycle
        if self.state.phase != "judging" or not (sent and record) or record.end:
            return
        run, plan = cycle.supervisor.run, sent.plan
        assert run and cycle.lateness and self.state.ending
        warnings = [run.speed.warning, *cycle.warnings.values(), cycle.supervisor.warning]
        workpiece = sent.workpiece
        if sent.has_sprayed:
            self.keeper.reckon()
            self._painted_at = self.ports.clocks.steady()
        ending = self.state.ending
        if ending == "stopped" and workpiece and sent.has_sprayed and workpiece.complete:
            ending = self.state.ending = "finished"
        self.record = replace(
            record,
            end=_iso(datetime.now(timezone.utc)),
            duration_s=self.ports.clocks.now() - sent.sent_s,
            outcome=ending,
            reason=self.state.error,
            paint_ml=paint_ml(sent.log, plan.joints, plan.arm.continuous, plan.flows_ml_s),
            painted_share=workpiece.painted_share if workpiece else 0.0,
            lateness_s=cycle.lateness.worst_s,
            clock_skew_s=self.feed.latency.skew_s,
            false_states=cycle.false_states,
            warnings=tuple(filter(None, warnings)),
        )
        if workpiece and workpiece.runs:
            self.record = replace(self.record, evidence=workpiece.evidence)
            self._judge(sent.plan, workpiece)
        else:
            self._close(None)

    def _judge(self, plan: RunnablePlan, workpiece: Workpiece) -> None:
        """Once more, if the valve opens meanwhile."""
        log = workpiece.runs[-1]
        strays = len(log.of_kind("stray"))

        def judged(film: JudgedFilm | SprayPlannerError) -> None:
            if isinstance(film, JudgedFilm) and len(log.of_kind("stray")) > strays:
                self._judge(plan, workpiece)
            else:
                self._close(film)

        self._worker.call(judged, "film", plan, workpiece.snapshot())

    def _close(self, film: JudgedFilm | SprayPlannerError | None) -> None:
        sent, record = self._sent, self.record
        assert sent and record
        if isinstance(film, SprayPlannerError):
            record = replace(record, uncertain=True)
            record = record.spoilt("failed", f"its film could not be computed: {film}")
        elif film:
            record = record.with_film(film)
        elif sent.workpiece:
            record = record.spoilt("out_of_spec", "The gun never opened.")
        if record.success and sent.workpiece:  # whatever the gun left out, the part does not lack
            sent.workpiece.painted_to_s = sent.workpiece.plan.duration_s
            record = replace(record, painted_share=1.0)
        self.store.close_record(record, film.sprays if isinstance(film, JudgedFilm) else None)
        if sent.has_sprayed and not self.keeper.unfinished:
            self.store.forget()
        if self.store.error:
            record = replace(record, warnings=(*record.warnings, self.store.error))
        self.record = record
        self.state.advance("record")
        self._emit(RunEnded(record))
        self._ended(sent.request, record)


def _iso(moment: datetime) -> str:
    return moment.isoformat(timespec="milliseconds")
