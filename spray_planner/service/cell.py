"""The cell's service: planning and running together, and which run comes next."""

from collections.abc import Callable
from dataclasses import dataclass

from spray_planner.execution.commands.task import Kind, RunTask
from spray_planner.execution.evidence.record import RunRecord
from spray_planner.execution.evidence.workpiece import Workpiece
from spray_planner.execution.gun.watch import NO_LISTENER
from spray_planner.service.events import Emit, Event, Notice, Planned, PlanRefused, Reply, ignore
from spray_planner.service.planning.requests import RunnablePlan
from spray_planner.service.planning.service import PlanningInputs, PlanningService
from spray_planner.service.running.ports import CellPorts
from spray_planner.service.running.service import RunningService
from spray_planner.service.running.start import RunRequest
from spray_planner.service.settings import CellSettings
from spray_planner.service.worker import TaskRunner

NEARLY_DONE_S = 0.5
NEXT_STATE_S = 0.3
UNDER_WAY = "a run is under way. Wait for it, or call ~/stop."


@dataclass(eq=False)
class _QueuedRun:
    kind: Kind
    sent: Reply
    ended: Reply
    give_up_at: float


class CellService:
    """Call `tick` at the heartbeat's rate. Every request is answered once, at once or later."""

    def __init__(
        self,
        inputs: PlanningInputs,
        ports: CellPorts,
        settings: Callable[[], CellSettings],
        worker: TaskRunner,
        emit: Emit,
    ) -> None:
        self._ports, self._settings, self._emit = ports, settings, emit
        self._queued: _QueuedRun | None = None
        self._auto_due = self._home_due = False
        self._stopped_at_request = 0
        self._stop_replies: list[Reply] = []
        self._first_stop_at = 0.0
        self.ending = False
        self.refusal = ""
        """Why the last request for a run was refused."""
        self.running = RunningService(ports, settings, worker, emit, self._on_ended)
        posture = self.running.feed.positions.by_name
        self.planning = PlanningService(inputs, worker, self._on_planning, posture)
        self.planning.pinned = lambda: self.running.keeper.posture
        if settings().saved_plan:
            self.planning.load(ignore)

    def execute(self, reply: Reply) -> None:
        """Answers once the command is sent."""
        self._ask("paint", reply, ignore)

    def run(self, kind: Kind, reply: Reply) -> None:
        """Answers once the run has ended."""
        self._ask(kind, lambda sent, text: None if sent else reply(False, text), reply)

    def stop(self, reply: Reply) -> None:
        """Also calls off whatever was to run next, a plan still being made included."""
        self._call_off_auto()
        self._home_due = False
        self._refuse_queued("stopped before the command was sent.")
        self.running.stop()
        if not self._stop_replies:
            self._first_stop_at = self._ports.clocks.steady()
        self._stop_replies.append(reply)
        self._answer_stops()

    def discard(self, reply: Reply) -> None:
        """Give up the part that is half painted."""
        running = self.running
        running.use_settings()
        if running.state.busy or self._queued:
            reply(False, UNDER_WAY)
        elif leftover := running.keeper.leftover:
            running.keeper.discard()
            self.refusal, text = "", f"{leftover}. It is given up."
            self._emit(Notice(text))
            reply(not running.store.error, running.store.error or text)
        else:
            reply(True, "no part is half painted.")

    def tick(self) -> None:
        self.running.tick()
        self._answer_stops()
        self.planning.tick()
        if (result := self.planning.result) and result.runnable:
            self.running.watch(result.runnable.arm)
        # A plan made during a run follows it, but only if that run ends well.
        wanted = self._auto_due and self._settings().auto_execute
        if wanted and not (self.running.state.busy or self.planning.busy or self._queued):
            self.execute(ignore)
        self._start_queued()

    def wind_down(self) -> None:
        """Stop, and take no more requests. Go on ticking while a run is busy, and then `close`."""
        self.ending = True
        self.stop(ignore)
        self.planning.abandon("the node is shutting down.")

    def close(self) -> None:
        self.ending, self._home_due = True, False
        self.running.close()

    def _answer_stops(self) -> None:
        """A brake may be waiting for the next joint state, and so does the answer, briefly."""
        state, replies = self.running.state, self._stop_replies
        seeking = state.phase == "seeking"
        if not replies or (
            seeking and self._ports.clocks.steady() - self._first_stop_at < NEXT_STATE_S
        ):
            return
        self._stop_replies = []
        arm = (
            "the arm is braking" if self.running.cycle.supervisor.braking else "no run is under way"
        )
        for reply in replies:
            if state.unbraked or seeking:
                reply(False, "the gun is shut, but without joint_states the arm cannot be braked.")
            else:
                reply(True, f"the gun is shut, and {arm}.")

    def _ask(self, kind: Kind, sent: Reply, ended: Reply) -> None:
        state, run = self.running.state, self.running.cycle.supervisor.run
        far_from_done = state.following and run and run.remaining_s > NEARLY_DONE_S
        if self.ending:
            sent(False, "the node is shutting down.")
        elif self._queued or state.phase == "preparing" or far_from_done:
            sent(False, UNDER_WAY)
        else:
            self._auto_due, self.refusal = self._auto_due and kind == "home", ""
            give_up_at = self._ports.clocks.steady() + self._settings().controller_timeout
            self._queued = _QueuedRun(kind, self._noting(sent), ended, give_up_at)
            self._start_queued()

    def _start_queued(self) -> None:
        """Start the run as soon as nothing is in its way; some things are worth a short wait."""
        queued, planning, phase = self._queued, self.planning, self.running.state.phase
        if queued is None:
            return
        self.running.use_settings()
        task, home = self._task(queued.kind), queued.kind == "home"
        if refusal := "" if planning.busy or home else self._objection(task):
            self._refuse_queued(refusal)
        elif not (hold_up := self._hold_up(task)):
            resumed = self.running.keeper.unfinished if task.kind == "resume" else None
            plan, selection = None if home else self._plan(), planning.selection()
            if plan and resumed and plan.identity != resumed.identity:
                plan = None
            self._queued, self._auto_due, self._home_due = None, self._auto_due and home, not home
            self.running.start(
                RunRequest(
                    task,
                    plan,
                    resumed,
                    planning.request(latest=True),
                    lambda: planning.selection() != selection or bool(plan and self._unrunnable()),
                    queued.sent,
                    queued.ended,
                )
            )
        elif self._ports.clocks.steady() > queued.give_up_at and phase != "judging":
            self._refuse_queued(hold_up)

    def _plan(self) -> RunnablePlan | None:
        return self.planning.result.runnable if self.planning.result else None

    def _task(self, kind: Kind) -> RunTask:
        settings, workpiece = self._settings(), self.running.keeper.unfinished
        dry_speed = settings.dry_run_speed if settings.dry_run and kind != "home" else None
        if not (workpiece and kind == "resume"):
            return RunTask(kind, 0.0, dry_speed)
        return RunTask(kind, workpiece.painted_to_s, dry_speed, self.running.dried_to_s(workpiece))

    def _objection(self, task: RunTask) -> str:
        """Why the task is refused for good, or nothing."""
        keeper, busy = self.running.keeper, self.running.state.busy
        if task.kind == "resume":
            return "" if busy else self._unresumable()
        guarded = self._settings().require_discard and task.sprays and not busy
        if guarded and keeper.leftover:
            return (
                f"{keeper.leftover}, and require_discard is set. Call ~/resume to finish it, or "
                "~/discard to give it up."
            )
        return self._unrunnable()

    def _unrunnable(self) -> str:
        return self.planning.unrunnable() or self._unmet(self._plan())

    def _unresumable(self) -> str:
        """The part's own plan is kept with it, so a node that has none yet can resume."""
        keeper, plan = self.running.keeper, self._plan()
        if (part := keeper.unfinished) is None:
            return keeper.damage or "there is nothing to resume: no run has left a part unfinished."
        if self.planning.result and (reason := self.planning.unrunnable()):
            return reason
        if plan and plan.identity != part.identity and not part.moves_like(plan.joints):
            return (
                f"the unfinished part was painted by plan {part.identity}, and the plan is "
                f"now {plan.identity}. Go back to that plan to resume."
            )
        return self._unmet(part)

    def _unmet(self, plan: RunnablePlan | Workpiece | None) -> str:
        if self._settings().require_verdict and plan and plan.verdict and not plan.verdict.met:
            return (
                f"the verdict of plan {plan.identity} is NOT MET, and require_verdict is set. "
                f"{plan.verdict.reasons}"
            )
        return ""

    def _hold_up(self, task: RunTask) -> str:
        if self.planning.busy:
            return "a newer plan is being made. Call again when it is done."
        if self.running.state.busy:
            return UNDER_WAY
        if absent := self._ports.controllers.absent:
            return f"no controller is listening on {absent}. Check `controller`."
        return NO_LISTENER if task.sprays and not self._ports.gun.listened_to else ""

    def _on_planning(self, event: Event) -> None:
        self._emit(event)
        if isinstance(event, Planned):
            wanted = self._settings().auto_execute
            self._auto_due = wanted and self.planning.requests > self._stopped_at_request
        elif isinstance(event, PlanRefused):
            self._auto_due = False
            if self._queued and self._queued.kind != "home":
                self._refuse_queued(f"the newest request has no plan: {event.error}")

    def _on_ended(self, request: RunRequest, record: RunRecord) -> None:
        if not record.success and record.outcome != "stopped":
            self._call_off_auto()
        reached_end = self.running.state.ending == "finished"
        if reached_end and self._home_due and self._settings().return_home and not self._queued:

            def arrived(home: bool, text: str) -> None:
                way_home = "" if home else f"\nthe return home failed: {text}"
                request.ended(record.success and home, record.text + way_home)

            self.run("home", arrived)
        else:
            request.ended(record.success, record.text)

    def _call_off_auto(self) -> None:
        self._auto_due, self._stopped_at_request = False, self.planning.requests

    def _refuse_queued(self, refusal: str) -> None:
        if self._queued:
            queued, self._queued = self._queued, None
            queued.sent(False, refusal)

    def _noting(self, reply: Reply) -> Reply:
        def note(sent: bool, text: str) -> None:
            self.refusal = "" if sent else f"not executed: {text}"
            reply(sent, text)

        return note
