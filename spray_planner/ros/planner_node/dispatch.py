"""Which run comes next: the services' requests, auto_execute, and the return home."""

import time
from dataclasses import dataclass

from spray_planner.execution.commands.task import Kind, RunTask
from spray_planner.execution.record import RunRecord
from spray_planner.ros.common.lifetime import ManagedNode
from spray_planner.ros.common.parameters import Parameters
from spray_planner.ros.common.settings import PlannerSettings
from spray_planner.ros.planner_node.planning.queue import Planning
from spray_planner.ros.planner_node.planning.worker import Worker
from spray_planner.ros.planner_node.running.executor import Executor
from spray_planner.ros.planner_node.running.start import Reply, RunRequest

NEARLY_DONE_S = 0.5
UNDER_WAY = "a run is under way. Wait for it, or call ~/stop."


def ignore(*_: object) -> None:
    """A Reply for when nobody is asking."""


@dataclass(eq=False)
class _PendingRun:
    kind: Kind
    sent: Reply
    ended: Reply
    give_up_at: float


class Dispatcher:
    def __init__(
        self, node: ManagedNode, parameters: Parameters[PlannerSettings], worker: Worker
    ) -> None:
        self._parameters, self._log = parameters, node.get_logger()
        self.executor = Executor(node, parameters, worker, self._on_ended)
        posture = self.executor.feed.posture
        self.planning = Planning(node, parameters, worker, posture, self._on_planned)
        self._pending: _PendingRun | None = None
        self._auto_due = self._home_due = False
        self._stopped_at_request = 0
        self.ending = False
        self.refusal = ""
        """Why the last request for a run was refused."""

    def execute(self, reply: Reply) -> None:
        """Answers once the command is sent."""
        self._ask("paint", reply, ignore)

    def run(self, kind: Kind, reply: Reply) -> None:
        """Answers once the run has ended."""
        self._ask(kind, lambda sent, text: None if sent else reply(False, text), reply)

    def stop(self, reply: Reply) -> None:
        """Also calls off whatever was to run next, a plan still being made included."""
        supervisor = self.executor.supervisor
        self.executor.stop()
        self._call_off_auto()
        self._home_due = False
        self._refuse_pending("stopped before the command was sent.")
        if supervisor.phase in ("lost", "seeking"):
            reply(False, "the gun is shut, but without joint_states the arm cannot be braked.")
        else:
            arm = "the arm is braking" if supervisor.phase == "stopping" else "no run is under way"
            reply(True, f"the gun is shut, and {arm}.")

    def tick(self) -> None:
        self.executor.tick()
        self.planning.tick()
        if (result := self.planning.result) and result.runnable:
            self.executor.watch(result.runnable.arm)
        # A plan made during a run follows it, but only if that run ends well.
        wanted = self._auto_due and self._parameters.own.auto_execute
        if wanted and not (self.executor.busy or self.planning.busy or self._pending):
            self.execute(ignore)
        self._start_pending()

    def _ask(self, kind: Kind, sent: Reply, ended: Reply) -> None:
        supervisor = self.executor.supervisor
        run = supervisor.run if supervisor.phase == "running" else None
        if self.ending:
            sent(False, "the node is shutting down.")
        elif self._pending or self.executor.starting or (run and run.remaining_s > NEARLY_DONE_S):
            sent(False, UNDER_WAY)
        else:
            self._auto_due, self.refusal = self._auto_due and kind == "home", ""
            patience_s = self._parameters.own.controller_timeout
            self._pending = _PendingRun(
                kind, self._noting(sent), ended, time.monotonic() + patience_s
            )
            self._start_pending()

    def _start_pending(self) -> None:
        """Start the run as soon as nothing is in its way; some things are worth a short wait."""
        pending, planning = self._pending, self.planning
        if pending is None:
            return
        home = pending.kind == "home"
        if refusal := "" if planning.busy or home else self._unrunnable(pending.kind):
            self._refuse_pending(refusal)
        elif not (hold_up := self._hold_up()):
            plan = planning.result.runnable if planning.result and not home else None
            selection = planning.selection()
            self._pending, self._auto_due, self._home_due = None, self._auto_due and home, not home
            self.executor.start(
                RunRequest(
                    self._task(pending.kind),
                    plan,
                    planning.inputs(latest=True),
                    lambda: (
                        planning.selection() != selection or bool(plan and planning.unrunnable())
                    ),
                    pending.sent,
                    pending.ended,
                )
            )
        elif time.monotonic() > pending.give_up_at and not self.executor.records.judging:
            self._refuse_pending(hold_up)

    def _task(self, kind: Kind) -> RunTask:
        settings, workpiece = self._parameters.own, self.executor.cycle.workpiece
        dry_speed = settings.dry_run_speed if settings.dry_run and kind != "home" else None
        from_s = workpiece.painted_to_s if workpiece and kind == "resume" else 0.0
        return RunTask(kind, from_s, dry_speed)

    def _unrunnable(self, kind: Kind) -> str:
        if reason := self.planning.unrunnable():
            return reason
        assert self.planning.result
        workpiece, identity = self.executor.cycle.workpiece, self.planning.result.identity
        if kind != "resume" or self.executor.busy:
            return ""
        if workpiece is None or workpiece.painted_share == 1:
            return "there is nothing to resume: no run has left a part unfinished."
        if workpiece.identity != identity:
            return (
                f"the unfinished part was painted by plan {workpiece.identity}, and the plan is "
                f"now {identity}. Go back to that plan to resume."
            )
        return ""

    def _hold_up(self) -> str:
        if self.planning.busy:
            return "a newer plan is being made. Call again when it is done."
        if self.executor.busy:
            return UNDER_WAY
        if absent := self.executor.controllers.absent:
            return f"no controller is listening on {absent}. Check `controller`."
        return ""

    def _on_planned(self, success: bool) -> None:
        wanted = self._parameters.own.auto_execute
        self._auto_due = success and wanted and self.planning.requests > self._stopped_at_request
        if not success and self._pending and self._pending.kind != "home":
            self._refuse_pending(f"the newest request has no plan: {self.planning.error}")

    def _on_ended(self, request: RunRequest, record: RunRecord) -> None:
        self._log.info(record.text)
        if not record.success and record.outcome != "stopped":
            self._call_off_auto()
        reached_end = record.outcome in ("finished", "out_of_spec")
        if (
            reached_end
            and self._home_due
            and self._parameters.own.return_home
            and not self._pending
        ):

            def arrived(home: bool, text: str) -> None:
                way_home = "" if home else f"\nthe return home failed: {text}"
                request.ended(record.success and home, record.text + way_home)

            self.run("home", arrived)
        else:
            request.ended(record.success, record.text)

    def _call_off_auto(self) -> None:
        self._auto_due, self._stopped_at_request = False, self.planning.requests

    def _refuse_pending(self, refusal: str) -> None:
        if self._pending:
            pending, self._pending = self._pending, None
            pending.sent(False, refusal)

    def _noting(self, reply: Reply) -> Reply:
        def note(sent: bool, text: str) -> None:
            self.refusal = "" if sent else f"not executed: {text}"
            if sent:
                self._log.info(text)
            reply(sent, text)

        return note
