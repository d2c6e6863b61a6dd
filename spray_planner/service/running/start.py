"""From the request for a run until its command is sent, or refused."""

from collections.abc import Callable
from dataclasses import dataclass

from spray_planner.errors import InputError, SprayPlannerError
from spray_planner.execution.commands.command import Command, from_latest
from spray_planner.execution.commands.moves import as_sent
from spray_planner.execution.commands.task import RunTask
from spray_planner.execution.cycle import Cycle
from spray_planner.execution.evidence.workpiece import Workpiece
from spray_planner.execution.states.state import ArmState
from spray_planner.service.events import Reply
from spray_planner.service.planning.requests import PlanRequest, RunnablePlan
from spray_planner.service.running.ports import CellPorts
from spray_planner.service.running.store import RunStore
from spray_planner.service.settings import CellSettings
from spray_planner.service.worker import TaskRunner

FRESH_S = 0.15
MOST_TRIES = 8
NO_BRUSH_LISTENER = (
    "the plan changes its brush, and nothing listens on brush. Give valve_node its brush_output."
)


@dataclass(frozen=True, eq=False)
class RunRequest:
    task: RunTask
    plan: RunnablePlan | None
    """None for the way home, and for a resume by the plan that is kept with the part."""
    resumed: Workpiece | None
    inputs: PlanRequest
    """What a plan would be made from now."""
    outdated: Callable[[], bool]
    """Whether those inputs have changed since."""
    sent: Reply
    """Hears once: that the command was sent, or why not."""
    ended: Reply
    """Hears how the run ended, if it was sent."""


@dataclass(frozen=True)
class StartContext:
    """What every start works with. `send` gets the command, or else `refuse` the reason."""

    cycle: Cycle
    ports: CellPorts
    store: RunStore
    worker: TaskRunner
    settings: Callable[[], CellSettings]
    send: Callable[["PendingStart", Command], None]
    refuse: Callable[[str], None]


class PendingStart:
    """Has the worker confirm the plan and prepare the command, and fits that to a later state.

    If the arm has gone elsewhere meanwhile, it starts over.
    """

    def __init__(self, request: RunRequest, context: StartContext) -> None:
        self.request, self._context = request, context
        self.plan: RunnablePlan | None = None
        """Set once it is known to be the plan for what is there now."""
        self.workpiece: Workpiece | None = None
        """The part to paint, if the run is to spray."""
        self._feed, self._steady = context.cycle.feed, context.ports.clocks.steady
        self._prepared: Command | None = None
        self._tries = 0
        self._waiting_since: float | None = None  # for a joint state, and not for the worker
        self._call: int | None
        if request.resumed and not request.plan:
            self._call = context.worker.call(
                self._on_plan, "restore", request.resumed, request.inputs
            )
        else:
            self._call = context.worker.call(self._on_plan, "confirm", request.plan, request.inputs)

    def abandon(self) -> None:
        if self._call:
            self._context.worker.cancel(self._call)

    def tick(self) -> None:
        since, timeout_s = self._waiting_since, self._context.settings().controller_timeout
        if since is not None and self._steady() - since > timeout_s:
            self._context.refuse(f"the arm's state is unknown: {self._feed.silence()}")

    def observe(self, state: ArmState) -> None:
        context = self._context
        if self.plan is None or context.cycle.supervisor.braking:
            return
        ready = self._feed.has_stood and not self._call
        sprays = self.request.task.sprays
        if reason := context.cycle.hindrance(state, context.settings(), sprays):
            context.refuse(reason)
        elif sprays and _changes_brush(self.plan) and not context.ports.gun.brush_listened_to:
            context.refuse(NO_BRUSH_LISTENER)
        elif ready and not (self._prepared and self._fit(self._prepared, self.plan, state)):
            self._prepare(self.plan, state)

    def _fit(self, prepared: Command, plan: RunnablePlan, state: ArmState) -> bool:
        """Send the command if the state is fresh. Returns whether it fits at all."""
        # An arm at rest is where a late state has it.
        age_s = self._feed.age_s - (0.0 if state.moving else self._feed.latency.steady_s)
        began = self._steady()
        command = from_latest(prepared, state, plan.arm, plan.job.limits)
        spent_s = self._steady() - began
        if command is None:
            return False
        if age_s + spent_s > FRESH_S:  # as when code had to load, or compile
            assert self._waiting_since is not None
            self._waiting_since += spent_s  # that was no silence of the driver's
        elif self.request.outdated():
            reason = "the job's parameters or the path changed while the run was prepared."
            self._context.refuse(reason)
        else:
            self._context.send(self, command)
        return True

    def _on_plan(self, found: RunnablePlan | SprayPlannerError | None) -> None:
        self._call, context = None, self._context
        if isinstance(found, SprayPlannerError):
            context.refuse(str(found))
            return
        plan = found or self.request.plan
        assert plan
        if self.request.task.sprays and plan.verdict:
            new = Workpiece(
                plan.identity, plan.inputs, plan.joints, plan.arm.continuous, plan.verdict
            )
            self.workpiece = self.request.resumed or new
        try:
            context.store.prepare(self.workpiece)
        except SprayPlannerError as error:
            context.refuse(f"the run could not be recorded: {error}. Check record_folder.")
            return
        context.cycle.watch(plan.arm)
        self.plan, self._waiting_since = plan, self._steady()

    def _prepare(self, plan: RunnablePlan, state: ArmState) -> None:
        context = self._context
        self._prepared, self._tries = None, self._tries + 1
        if self._tries > MOST_TRIES:
            context.refuse(
                "the arm keeps moving in a way that cannot be taken over. Let it settle."
            )
        elif reason := self._divide(plan):
            context.refuse(reason)
        else:
            self._waiting_since, share = None, context.settings().approach_speed
            task = self.request.task
            self._call = context.worker.call(self._on_command, "command", plan, task, state, share)

    def _divide(self, plan: RunnablePlan) -> str:
        """Tell the controllers their joints. Returns what stands in the way, if anything."""
        settings, controllers = self._context.settings(), self._context.ports.controllers
        positions = self._feed.positions
        # A controller that takes one goal at a time is MotoROS2, whose goals name every axis.
        names = settings.held_joints or (() if controllers.preempts else positions.companions)
        held = {name: positions.standing_at(name) for name in names if name not in plan.arm.names}
        if unknown := [name for name, position in held.items() if position is None]:
            return f"held_joints: joint_states does not show {', '.join(unknown)} standing still."
        try:
            at_rest = {name: position or 0.0 for name, position in held.items()}
            controllers.divide(plan.arm, settings.table_joints, at_rest)
        except InputError as error:
            return str(error)
        return ""

    def _on_command(self, command: Command | SprayPlannerError) -> None:
        self._call = None
        if isinstance(command, SprayPlannerError):
            self._context.refuse(str(command))
            return
        # The long part of the message is built now, so that little time passes after the state.
        self._context.ports.controllers.stage(as_sent(command.whole))
        self._prepared, self._waiting_since = command, self._steady()


def _changes_brush(plan: RunnablePlan) -> bool:
    brush = plan.joints.brush
    return brush is not None and bool((brush != brush[0]).any())
